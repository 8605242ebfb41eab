"""`python -m ellipmix` is the `ellipmix` command."""

import sys

from ellipmix._cli import main

if __name__ == "__main__":
    sys.exit(main())
