"""The table files: their format, and where they are found."""
