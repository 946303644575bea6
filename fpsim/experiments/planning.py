"""Checks a whole config before any trial runs, and resolves what each point will use.

Each part of a point is tried once on a small scale, so that a mistake in the last point does not
show only after hours of trials.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import log2

import numpy as np

from fpsim.attacks import collude, process
from fpsim.attacks.chain import all_steps, parse_chain, parse_step, suits
from fpsim.attacks.collusions import LINEAR, Plan, linear_weights
from fpsim.attacks.strategies import STRATEGIES
from fpsim.calibration.copy_quality import measure_copy_quality
from fpsim.codes import Code
from fpsim.codes.building import CODES
from fpsim.errors import require, unknown
from fpsim.experiments.config import (
    SIGNAL_HOST,
    AttackConfig,
    CodeConfig,
    ExperimentConfig,
    GridPoint,
    Stage2Config,
    TracerConfig,
)
from fpsim.experiments.config.schema import MAX_HOST_SAMPLES
from fpsim.experiments.input_files import InputFile
from fpsim.experiments.trials.channels import (
    Channel,
    MediaChannel,
    SignalChannel,
    forged_word,
    open_host,
)
from fpsim.experiments.trials.setup import PointSetup
from fpsim.experiments.trials.timed_tracing import trace_one_stage
from fpsim.keys import Key
from fpsim.modulation import Modulation
from fpsim.support.plugins import load_plugin
from fpsim.tracing.tracers import TRACERS, guarantee, is_bounded

_PLANNING_KEY = Key.from_seed("planning")  # another seed would change the quality figures a little


@dataclass(frozen=True, eq=False)
class PlannedPoint:
    """A point that has passed the checks.

    Attributes:
        setup: What its trials are made from.
        resolved: The columns of results.csv that are known before any trial: the code that was
            built, its guarantee, and the quality of a copy.
    """

    setup: PointSetup
    resolved: dict[str, object]


def plan(config: ExperimentConfig) -> list[PlannedPoint]:
    """Reads the config's files, loads its plugins and checks its points.

    A point whose processing is meant for another medium is left out.
    """
    setups = _drop_other_media(_read_setups(config))
    checker = _PointChecker()
    return [checker.check(setup) for setup in setups]


def _read_setups(config: ExperimentConfig) -> list[PointSetup]:
    files: dict[str, InputFile] = {}

    def read_once(name: str) -> InputFile:
        if name not in files:
            files[name] = InputFile.read(name, config.path.parent)
        return files[name]

    plugins = tuple(read_once(name) for name in config.options.plugins)
    for plugin in plugins:
        load_plugin(plugin.name, plugin.data)
    setups = []
    for point in config.points:
        point_files = {name: read_once(name) for name in _file_names(point)}
        setups.append(PointSetup(point, point_files, plugins))
    return setups


def _file_names(point: GridPoint) -> list[str]:
    """The hosts and the codebook that a point names."""
    second_host = point.stage2.host if point.stage2 else None
    codebook = getattr(point.code, "file", None)
    names = (point.host.files, second_host, codebook)
    return [name for name in names if isinstance(name, str) and name != SIGNAL_HOST]


def _drop_other_media(setups: list[PointSetup]) -> list[PointSetup]:
    """Keeps the points whose steps suit their host. No chain and no host may be left unused."""
    kept = [setup for setup in setups if _steps_suit_host(setup)]
    kept_chains = {setup.point.attack.steps for setup in kept}
    kept_hosts = {setup.point.host for setup in kept}
    for setup in setups:
        chain = setup.point.attack.steps
        host = setup.point.host
        require(
            chain in kept_chains and host in kept_hosts,
            f"{chain!r} does not apply to {host.files}; change one of them",
        )
    return kept


def _steps_suit_host(setup: PointSetup) -> bool:
    chain = setup.point.attack.steps
    host = setup.point.host
    if host.files == SIGNAL_HOST:  # it is of no medium, so only steps for every medium suit it
        return all(all_steps()[name].medium is None for name, _ in parse_chain(chain))
    media = open_host(setup.files[host.files], host.mono, host.prepare)
    return suits(chain, media.medium)


class _PointChecker:
    """Checks points one by one, and does not repeat the slow checks that they have in common."""

    def __init__(self) -> None:
        self._tried_chains: set[tuple[MediaChannel, str]] = set()
        self._tried_tracers: set[tuple[Code, str, str]] = set()

    def check(self, setup: PointSetup) -> PlannedPoint:
        """Raises an `InputError` if the point's trials could not run."""
        point = setup.point
        _check_parameters(point)
        _try_collusion(setup)

        code = setup.code
        traced_code = code  # the code that the point's tracer is given
        stages = [(code, setup.channel)]
        if point.stage2:
            traced_code = setup.second_code(point.code.colluders + 1)
            stages.append((traced_code, setup.second_channel))
        for stage_code, channel in stages:
            self._try_chain(channel, stage_code, point.attack)
        # Only the first stage's quality is reported. Measuring shows that each code fits its host.
        qualities = [_copy_quality(channel, stage_code) for stage_code, channel in stages]
        self._try_tracer(point, traced_code)
        return PlannedPoint(setup, _code_columns(point, code, traced_code) | qualities[0])

    def _try_chain(self, channel: Channel, code: Code, attack: AttackConfig) -> None:
        """Applies the attack's steps to the unmarked host."""
        if isinstance(channel, SignalChannel):
            no_words = code.words(np.arange(0))
            channel.observe(code, no_words, attack, _PLANNING_KEY)
            return
        case = (channel, attack.steps)
        if case not in self._tried_chains:
            self._tried_chains.add(case)
            process(channel.host, attack.steps, distortion=channel.embedding.distortion)

    def _try_tracer(self, point: GridPoint, code: Code) -> None:
        """Traces one user's codeword, without media or noise."""
        case = (code, point.embedding.modulation, point.tracer.model_dump_json())
        if case in self._tried_tracers:
            return
        self._tried_tracers.add(case)
        channel = SignalChannel(MAX_HOST_SAMPLES, point.embedding)
        one_word = code.words(np.arange(1))
        attack = AttackConfig(collusion="average")
        observation, _ = channel.observe(code, one_word, attack, _PLANNING_KEY)
        trace_one_stage(point, code, observation)


def _check_parameters(point: GridPoint) -> None:
    """Checks the keys that the schema leaves to the tracer and to the codes."""
    tracer = point.tracer
    TRACERS.checked(tracer.kind, tracer.model_extra or {}, tuple(TracerConfig.model_fields))
    _check_code_parameters(point.code)
    if point.stage2:
        _check_code_parameters(point.stage2)


def _check_code_parameters(config: CodeConfig | Stage2Config) -> None:
    known_keys = [*type(config).model_fields, *CODES.parameters(config.kind)]
    parameters = config.model_extra or {}
    for name, value in parameters.items():
        if name not in known_keys:
            raise unknown(f"config key for the {config.kind} code", name, known_keys)
        require(not isinstance(value, list | dict), f"config key {name} must be a single value")


def _try_collusion(setup: PointSetup) -> None:
    """Combines the codewords of the first users, or copies of a single pixel or sample."""
    attack = setup.point.attack
    size = setup.point.coalition_size
    require(
        size <= setup.point.code.users, f"a coalition of {size} needs more users; raise code.users"
    )
    if size == 0:
        return
    if attack.collusion in STRATEGIES:
        words = setup.code.words(np.arange(size))
        forged_word(words, attack, _PLANNING_KEY.rng("strategy"))
        return

    channel = setup.channel
    collusion = attack.collusion or ""
    name, argument = parse_step(collusion)
    if isinstance(channel, MediaChannel):
        axes_without_channels = len(channel.host.shape) - 1
        tiny_copy = channel.host.with_tracks([]).cut_to((1,) * axes_without_channels)
        collude([tiny_copy] * size, collusion, weights=attack.weights, floor=attack.floor)
    elif name in LINEAR:  # the signal host refuses other collusions when it is first observed
        require(attack.weights is None or name == "linear", f"{name} takes no weights; use linear")
        linear_plan = Plan(argument=argument, weights=attack.weights, floor=attack.floor)
        linear_weights(name, size, linear_plan)


@lru_cache(64)
def _copy_quality(channel: Channel, code: Code) -> dict[str, float]:
    if isinstance(channel, SignalChannel):
        return {}
    return measure_copy_quality(channel.host, channel.basis(code, _PLANNING_KEY), code)


def _code_columns(point: GridPoint, code: Code, traced_code: Code) -> dict[str, object]:
    coordinates = code.n * Modulation.of(code, point.embedding.modulation).width
    return {
        "resolved_code": code.kind,
        "n": code.n,
        "q": code.q,
        "rate": log2(code.size) / coordinates,
        "guarantee": _describe_guarantee(point, code, traced_code),
        "code_reason": code.reason,
    }


def _describe_guarantee(point: GridPoint, code: Code, traced_code: Code) -> str:
    """The code's own guarantee, unless that is a bound which the tracer or second stage lacks."""
    if not code.keyed or is_bounded(traced_code, point.tracer.kind):
        return str(code.guarantee)
    return guarantee(traced_code, point.tracer.kind, point.code.colluders)
