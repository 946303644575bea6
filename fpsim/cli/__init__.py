"""The command line, which only parses arguments and prints results.

`app` lists the commands. Each is a function whose parameters are its options and whose docstring
is its help. A command imports the rest of fpsim inside its body, so that `fpsim --help` does not
wait for numpy. docs/command-line.md describes every option.
"""

from fpsim.cli.app import main

__all__ = ["main"]
