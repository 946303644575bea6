"""What the trials of one point are made from: its seeds, its channels and its codes."""

import hashlib
import json
import tempfile
import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from fpsim.attacks.chain import parse_chain
from fpsim.codes import Code, Request
from fpsim.codes.building import build
from fpsim.dynamic import SCHEMES, DynamicScheme, DynamicSetting
from fpsim.dynamic.base import next_round
from fpsim.errors import InputError, InputWarning
from fpsim.experiments.channels.base import Channel
from fpsim.experiments.channels.opening import calibrated_room, open_channel, open_host
from fpsim.experiments.config import CodeConfig, GridPoint, Stage2Config
from fpsim.experiments.extensions import Extensions
from fpsim.experiments.input_files import InputFile
from fpsim.keys import Key
from fpsim.media import Media
from fpsim.tracing.hard import HARD_TRACERS

_CodeParameters = tuple[tuple[str, Any], ...]  # names and values; a cache cannot hash a dict


@dataclass(frozen=True, eq=False)
class TrialDraw:
    """The random choices that a trial starts from.

    Attributes:
        number: The trial's number within its point, from 0.
        key: The key of the watermark, from which the trial's other random numbers come too.
        code: The trial's code.
        coalition: The colluders' user numbers.
    """

    number: int
    key: Key
    code: Code
    coalition: np.ndarray

    @cached_property
    def words(self) -> np.ndarray:
        """The colluders' codewords, of shape (colluders, n)."""
        return self.code.words(self.coalition)


@dataclass(frozen=True, eq=False)
class PointSetup:
    """A point with its files, which is all that a worker needs to run its trials.

    Attributes:
        point: The point's values.
        files: Its hosts and its codebook, by the names that the config gives them.
        extensions: The config's plugins and commands.
        calibrated: The JSON of each host's embedding, by its name, if it is calibrated.
        round_hosts: In dynamic tracing, the names of the hosts that the rounds take in turn. The
            name of their folder stands in `files` for the first of them.
    """

    point: GridPoint
    files: dict[str, InputFile]
    extensions: Extensions
    calibrated: dict[str, str] = field(default_factory=dict)
    round_hosts: tuple[str, ...] = ()

    @cached_property
    def identity(self) -> str:
        """The point's name in the journal. It leaves `trials` out, so that more can be added."""
        chain = f"{self.point.host.prepare},{self.point.attack.steps}"
        hashes = self.extensions.command_hashes
        further = "".join(hashes.get(name, "") for name, _ in parse_chain(chain))
        if self.point.stage2:
            further += "stages, as of 1.3"  # release 1.2 counted these trials differently
        return self._hash(left_out={"trials", "scheme"}, further=further)

    @cached_property
    def _trial_seed(self) -> str:
        """It leaves the tracer out too, so that tracers are compared on the same trials."""
        return self._hash(left_out={"trials", "scheme", "tracer"})

    @cached_property
    def forgery_identity(self) -> tuple[str, bool]:
        """Equal for points with the same forgeries. The `auto` code depends on the tracer."""
        is_auto_hard_code = self.point.code.kind == "auto" and self._is_hard_decision
        return self._trial_seed, is_auto_hard_code

    def _hash(self, left_out: set[str], further: str = "") -> str:
        """A hash of the point's values and plugins, in which a file counts by its contents."""
        text = json.dumps(self.point.seeding_values(left_out), sort_keys=True)
        for name, file in self.files.items():
            text = text.replace(json.dumps(name), file.sha256)
        for name in self.round_hosts:
            text += self.files[name].sha256
        for plugin in self.extensions.plugins:
            text += plugin.sha256
        return hashlib.sha256((text + further).encode()).hexdigest()

    @property
    def _is_hard_decision(self) -> bool:
        """Whether the first code is traced from the thresholded evidence vector."""
        return self.point.tracer.kind in HARD_TRACERS or self.point.stage2 is not None

    @property
    def channel(self) -> Channel:
        return self._open_channel(self.point.host.files)

    @property
    def later_channel(self) -> Channel:
        """The channel of every stage after the first."""
        assert self.point.stage2
        return self._open_channel(self.point.stage2.host or self.point.host.files)

    def round_channel(self, round_number: int) -> Channel:
        """The channel of a round in dynamic tracing. After the last host comes the first again."""
        if not self.round_hosts:
            return self.channel
        return self._open_channel(self.round_hosts[round_number % len(self.round_hosts)])

    def _open_channel(self, host_name: str) -> Channel:
        return open_channel(
            self.files.get(host_name),
            self.point.host,
            self.point.embedding,
            self.calibrated.get(host_name),
            self.extensions.run_id,
        )

    def host(self, name: str) -> Media | None:
        """The point's host of that name as it is marked, or None for the signal host."""
        if name not in self.files:
            return None
        return open_host(self.files[name], self.point.host, self.extensions.run_id)

    @cached_property
    def _room(self) -> int:
        host = self.host(self.point.host.files)
        if host and self.point.embedding.is_calibrated:
            return calibrated_room(host, self.point.embedding)
        return self.channel.room

    @property
    def code(self) -> Code:
        """The code of all the point's trials, unless each of them draws its own.

        In dynamic tracing it is the code of a first round, which shows whether the point can run.
        """
        if self.point.dynamic:
            return self._first_round
        config = self.point.code
        run_id = self.extensions.run_id
        request = self._code_request(Key.from_seed(f"code {self.point.seed}"))
        return _cached_code(config.kind, request, _parameters(config), self._codebook, run_id)

    @cached_property
    def _first_round(self) -> Code:
        scheme = self.dynamic_scheme(Key.from_seed(f"code {self.point.seed}"))
        code = next_round(scheme, self.point.code.users)
        if code is None:
            raise InputError("the scheme's `assign` gave None for the first round; give symbols")
        return code

    def dynamic_scheme(self, key: Key) -> DynamicScheme:
        """The distributor of one trial. It is told nothing of the attack."""
        point = self.point
        config = point.dynamic
        assert config
        setting = DynamicSetting(
            users=point.code.users,
            colluders=point.code.colluders,
            false_accusation=point.tracer.false_accusation,
            delay=config.delay,
            key=key,
        )
        parameters = SCHEMES.checked(config.scheme, config.model_extra or {})
        return SCHEMES[config.scheme](setting, **parameters)

    def _redrawn_code(self, key: Key) -> Code:
        config = self.point.code
        return _build_code(
            config.kind, self._code_request(key), _parameters(config), self._codebook
        )

    def _code_request(self, key: Key) -> Request:
        config = self.point.code
        is_binary = self.point.embedding.is_registered
        return Request(
            config.users, config.colluders, key, self._room, self._is_hard_decision, is_binary
        )

    @property
    def _codebook(self) -> InputFile | None:
        return self.files.get(getattr(self.point.code, "file", ""))

    def middle_code(self, size: int, key: Key) -> Code:
        """The code of a stage between the first and the last, which narrows a list of `size`."""
        config = self.point.code
        request = self._later_request(size, key)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # the config did not choose this size
            return _build_code(config.kind, request, _parameters(config), self._codebook)

    def _later_request(self, size: int, key: Key) -> Request:
        room = self.later_channel.room
        return Request(size, self.point.code.colluders, key, room, hard=True)

    def last_code(self, size: int, trial_key: Key) -> Code:
        """The code of the last stage, with `size` codewords. A keyed one is new in each trial."""
        config = self.point.stage2
        assert config
        key = Key.from_seed(f"stage 2 {self.point.seed}")
        request = self._later_request(size, key)
        code = _cached_code(config.kind, request, _parameters(config), None, self.extensions.run_id)
        if not code.keyed:
            return code
        request = replace(request, key=trial_key.derive("second code"))
        return _build_code(config.kind, request, _parameters(config), None)

    def draw(self, number: int) -> TrialDraw:
        """Draws the trial of that number. It is the same in whichever process it is drawn."""
        key = Key.from_seed(f"{self._trial_seed} {number}")
        code = self.code
        redraw = self.point.code.redraw
        if redraw is None:
            redraw = code.keyed
        if redraw and not self.point.dynamic:
            code = self._redrawn_code(key.derive("code"))
        coalition = self._draw_coalition(code.size, key.rng("coalition"))
        return TrialDraw(number, key, code, coalition)

    def _draw_coalition(self, users: int, rng: np.random.Generator) -> np.ndarray:
        size = self.point.coalition_size
        if self.point.attack.members == "first":
            return np.arange(size)
        if self.point.attack.members == "consecutive":
            first_member = rng.integers(users - size + 1)
            return first_member + np.arange(size)
        return rng.choice(users, size, replace=False)


def _parameters(config: CodeConfig | Stage2Config) -> _CodeParameters:
    parameters = config.model_extra or {}
    return tuple(parameters.items())


def _build_code(
    kind: str, request: Request, parameters: _CodeParameters, codebook: InputFile | None
) -> Code:
    if codebook is None:
        return build(kind, request, dict(parameters))
    # The construction reads a path, and a worker on another machine has only the contents.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / Path(codebook.name).name
        path.write_bytes(codebook.data)
        return build(kind, request, dict(parameters) | {"file": str(path)})


@lru_cache(128)
def _cached_code(
    kind: str,
    request: Request,
    parameters: _CodeParameters,
    codebook: InputFile | None,
    run_id: str,
) -> Code:
    """`run_id` keeps a run from the codes of an earlier one, whose plugin may have differed."""
    return _build_code(kind, request, parameters, codebook)
