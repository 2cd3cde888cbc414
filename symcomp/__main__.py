"""`python -m symcomp`."""

import sys

from symcomp._cli import main

if __name__ == "__main__":
    sys.exit(main())
