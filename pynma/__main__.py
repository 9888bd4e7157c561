"""``python -m pynma``."""

import sys

from pynma.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
