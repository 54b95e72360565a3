"""Results as people see them: folders, console tables and offline HTML pages."""
