"""Lets `python -m fpsim` stand for the `fpsim` command."""

import sys

from fpsim.cli import main

if __name__ == "__main__":
    sys.exit(main())
