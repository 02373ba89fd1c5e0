"""What a fit found, as named arrays and tables, and the folders in which that is stored."""
