"""LaTeX in, a syntax tree out. The parser is written by hand, since the sheet's names decide the reading."""
