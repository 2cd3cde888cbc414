"""How large a sheet may be. Each limit lies far above what a book prints."""

FILE_BYTES = 5_000_000
LINE_CHARACTERS = 50_000  # with its continuation lines
NESTING = 100  # levels of operations, also once abbreviations are written out
PARTS = 50_000  # numbers, names and operations in an expression, with abbreviations written out
CALLS = 2_000  # uses of function abbreviations that one line leads to
DIGITS = 100_000  # of an exact number
RADICAND_DIGITS = 2_000  # SymPy tests a number under a root for being prime
MAGNITUDE = 10**100  # of an exponent, or an argument of a special function
EXPANSION = 1_000  # terms or factors that SymPy writes out for one call, as for rising(x, 1000)
SECONDS = 10  # to read one line
POINTS = 100_000  # that --at names
PAPER_BYTES = 20_000_000  # with all that it takes in by \input
INPUT_DEPTH = 15  # files that take in one another
INPUT_FILES = 1_000
DISPLAY_CELLS = 500  # rows, and parts of rows
MACRO_TOKENS = 20_000  # that the macros of one display expand to
