"""Turns a config's [commands] table into commands that can run from any folder."""

import hashlib
import os
import re
import shutil
from pathlib import Path

from fpsim.attacks.commands import Command
from fpsim.errors import require
from fpsim.experiments.config.schema import RunOptions


def read_commands(options: RunOptions, config_folder: Path) -> tuple[Command, ...]:
    commands = []
    for name, words in options.commands.items():
        require(
            re.fullmatch(r"[\w.-]+", name) and name != "none",
            f"{name!r} cannot be the name of a command; use letters, digits and hyphens",
        )
        program = words[0]
        is_bare_name = not os.path.dirname(program)
        if is_bare_name and os.path.isfile(config_folder / program):
            require(
                shutil.which(program),
                f"the command {name} looks for {program} on the PATH; write ./{program} for the "
                "file beside the config",
            )
        located = tuple(with_absolute_files(words, config_folder))
        commands.append(Command(name, located, options.command_seconds))
    return tuple(commands)


def with_absolute_files(words: list[str], config_folder: Path) -> list[str]:
    """The words, in which the name of a file beside the config has become its absolute path.

    A program that is named without a folder is left to be found on the PATH.
    """
    located = []
    for index, word in enumerate(words):
        is_on_path = index == 0 and not os.path.dirname(word)
        is_file = not is_on_path and os.path.isfile(config_folder / word)
        located.append(str((config_folder / word).absolute()) if is_file else word)
    return located


def command_hash(command: Command) -> str:
    """A hash of its words, in which a file such as a script counts by its contents."""
    parts = []
    for word in command.words:
        if os.path.isabs(word) and os.path.isfile(word) and os.access(word, os.R_OK):
            with open(word, "rb") as file:
                parts.append(hashlib.file_digest(file, "sha256").hexdigest())
        else:
            parts.append(word)
    return hashlib.sha256(repr(parts).encode()).hexdigest()
