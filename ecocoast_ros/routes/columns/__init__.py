"""From rows of cells to a table: headers, numbers, times and labels as people and loggers write them."""
