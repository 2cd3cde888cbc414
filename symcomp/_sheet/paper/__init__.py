"""Papers in place: the marked displays of a .tex or .md file, read as a sheet."""
