"""A config's plugins and commands, which are the user's own code in a run."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from fpsim.attacks.chain import config_steps
from fpsim.attacks.commands import Command
from fpsim.experiments.config import ExperimentConfig
from fpsim.experiments.config.commands import command_hash, read_commands
from fpsim.experiments.input_files import InputFile
from fpsim.support.plugins import load_plugin


@dataclass(frozen=True, eq=False)
class Extensions:
    """What a process must load before it plans or runs a config's trials.

    Attributes:
        plugins: The files that register codes, watermarks, attacks and tracers.
        commands: The outside programs that are steps.
        command_hashes: The `command_hash` of each, by its name.
        run_id: Tells this run from all others, in caches. No result depends on it.
    """

    plugins: tuple[InputFile, ...]
    commands: tuple[Command, ...]
    command_hashes: dict[str, str]
    run_id: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def read(cls, config: ExperimentConfig) -> "Extensions":
        folder = config.path.parent
        plugins = tuple(InputFile.read(name, folder) for name in config.options.plugins)
        commands = read_commands(config.options, folder)
        return cls(plugins, commands, {one.name: command_hash(one) for one in commands})

    @contextmanager
    def loaded(self) -> Iterator[None]:
        """Loads the plugins, and makes the commands known as steps within the block."""
        for plugin in self.plugins:
            load_plugin(plugin.name, plugin.data, self.run_id)
        with config_steps({command.name: command.as_step() for command in self.commands}):
            yield
