"""Work on a case's input files: checking, converting, editing, and carrying them forward a year."""
