"""The command line, as ``python -m mapdist``."""

import sys

from mapdist.cli import main

if __name__ == "__main__":
    sys.exit(main())
