"""The command line. It parses and prints, and each command imports what it needs late."""

from fpsim.cli.app import main

__all__ = ["main"]
