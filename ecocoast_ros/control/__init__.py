"""Only keeps the module names of release 0.1 importable; see moved.py."""
