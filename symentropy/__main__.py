"""`python -m symentropy`."""

import sys

from symentropy.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
