"""Checks a whole config before any trial runs, and resolves what each point will use.

Each part of a point is tried once on a small scale, so that a mistake in the last point does not
show only after hours of trials.
"""

from dataclasses import dataclass, replace
from functools import cache
from math import log2

import numpy as np

from fpsim.attacks import collude, process, symbol_errors
from fpsim.attacks.chain import parse_chain, suits
from fpsim.attacks.strategies import is_strategy
from fpsim.codes import Code
from fpsim.dynamic.base import RoundCode
from fpsim.errors import InputError, require
from fpsim.experiments.channels.base import Channel, forged_word
from fpsim.experiments.channels.media import MediaChannel
from fpsim.experiments.channels.opening import calibrate_host
from fpsim.experiments.channels.samples import PlainSamples
from fpsim.experiments.channels.signal import SignalChannel, suits_signal
from fpsim.experiments.config import (
    SIGNAL_HOST,
    AttackConfig,
    DynamicConfig,
    ExperimentConfig,
    GridPoint,
)
from fpsim.experiments.config.host_files import matching_files
from fpsim.experiments.config.parameters import check_parameters, length_parameter
from fpsim.experiments.config.schema import MAX_HOST_SAMPLES
from fpsim.experiments.defaults import without_filled_in
from fpsim.experiments.extensions import Extensions
from fpsim.experiments.input_files import InputFile
from fpsim.experiments.trials.setup import PointSetup
from fpsim.experiments.trials.timed_tracing import small_subcode, trace_one_stage
from fpsim.keys import Key
from fpsim.media import Media
from fpsim.modulation import Modulation
from fpsim.tracing.hard import HARD_TRACERS
from fpsim.tracing.tracers import guarantee, is_bounded

_PLANNING_KEY = Key.from_seed("planning")  # another seed would change the quality figures a little
_USES_PROPERTY = (*HARD_TRACERS, "auto")  # the tracers that rely on what an unkeyed code proves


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
    extensions = Extensions.read(config)
    with extensions.loaded():
        setups = _drop_other_media(_read_setups(config, extensions))
        for setup in setups:  # before any slow calibration
            check_parameters(setup.point)
            if config.options.stop.search == "length":
                length_parameter(setup.point)
        checker = _PointChecker()
        return [checker.check(setup) for setup in setups]


def plan_length(planned: PlannedPoint, length: int) -> PlannedPoint:
    """The same point with a code of another length. It raises an `InputError` if there is none."""
    point = planned.setup.point
    resized = point.with_code(**{length_parameter(point): length})
    return _PointChecker().check(replace(planned.setup, point=resized))


def _read_setups(config: ExperimentConfig, extensions: Extensions) -> list[PointSetup]:
    files: dict[str, InputFile] = {}

    def read_once(name: str) -> InputFile:
        if name not in files:
            files[name] = InputFile.read(name, config.path.parent)
        return files[name]

    @cache
    def hosts_of_rounds(name: str) -> tuple[str, ...]:
        return () if name == SIGNAL_HOST else tuple(matching_files(name, config.path.parent))

    setups = []
    for point in config.points:
        round_hosts = hosts_of_rounds(point.host.files) if point.dynamic else ()
        point_files = {name: read_once(name) for name in round_hosts or _file_names(point)}
        if round_hosts:
            point_files[point.host.files] = point_files[round_hosts[0]]
        setup = PointSetup(point, point_files, extensions, round_hosts=round_hosts)
        setups.append(without_filled_in(setup, config.options.filled_in))
    return setups


def _file_names(point: GridPoint) -> list[str]:
    """The hosts and the codebook that a point names."""
    names = [*_host_names(point), getattr(point.code, "file", None)]
    return [name for name in names if isinstance(name, str) and name != SIGNAL_HOST]


def _host_names(point: GridPoint) -> list[str]:
    if point.stage2 and point.stage2.host:
        return [point.host.files, point.stage2.host]
    return [point.host.files]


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
    host = setup.host(setup.point.host.files)
    return suits_signal(chain) if host is None else suits(chain, host.medium)


class _PointChecker:
    """Checks points one by one, and does not repeat the slow work that they have in common."""

    def __init__(self) -> None:
        self._tried_chains: set[tuple[Channel, str]] = set()
        self._tried_tracers: set[tuple[Code, str, str]] = set()
        self._calibrations: dict[tuple, str] = {}
        self._qualities: dict[tuple[Channel, Code], dict[str, float]] = {}

    def check(self, setup: PointSetup) -> PlannedPoint:
        """Raises an `InputError` if the point's trials could not run."""
        point = setup.point
        _try_collusion(setup)
        if point.embedding.is_calibrated:
            setup = self._with_calibration(setup)

        code = setup.code
        traced_code = code  # the code that the point's tracer is given
        stages = [(code, setup.channel)]
        if point.stage2:
            traced_code = setup.last_code(point.code.colluders + 1, _PLANNING_KEY)
            stages.append((traced_code, setup.later_channel))
        for round_number in range(1, len(setup.round_hosts)):
            stages.append((code, setup.round_channel(round_number)))
        # Only the first stage's quality is reported. Measuring shows that each code fits its host.
        qualities = [self._copy_quality(channel, stage_code) for stage_code, channel in stages]
        for stage_code, channel in stages:
            self._try_chain(channel, stage_code, point.attack)
        if point.dynamic:
            resolved = _scheme_columns(setup, point.dynamic)
        else:
            self._try_tracer(point, traced_code)
            resolved = _code_columns(point, code, traced_code)
        resolved |= qualities[0]
        host = setup.host(point.host.files)
        resolved["medium"] = host.medium if host else SIGNAL_HOST
        return PlannedPoint(setup, resolved)

    def _with_calibration(self, setup: PointSetup) -> PointSetup:
        """Calibrates each host once here, so that no worker need do it again."""
        point = setup.point
        calibrated = {}
        for name in (*_host_names(point), *setup.round_hosts):
            host = setup.host(name)
            if host is None:
                continue
            case = (name, point.host, point.embedding, setup.code)
            if case not in self._calibrations:
                self._calibrations[case] = calibrate_host(host, setup.code, point.embedding)
            calibrated[name] = self._calibrations[case]
        return replace(setup, calibrated=calibrated)

    def _copy_quality(self, channel: Channel, code: Code) -> dict[str, float]:
        if not isinstance(channel, MediaChannel):
            return {}
        if (channel, code) not in self._qualities:
            self._qualities[channel, code] = channel.copy_quality(code, _PLANNING_KEY)
        return self._qualities[channel, code]

    def _try_chain(self, channel: Channel, code: Code, attack: AttackConfig) -> None:
        """Applies the attack's steps to the unmarked host."""
        if not isinstance(channel, MediaChannel):
            require(
                not any(name in symbol_errors.STEPS for name, _ in parse_chain(attack.before)),
                "symbols are flipped or erased after the collusion; move that step to attack.then",
            )
            one_word_or_none = code.words(np.arange(min(attack.coalition or 0, 1)))
            alone = AttackConfig(before=attack.before, collusion="average", then=attack.then)
            channel.observe(code, one_word_or_none, alone, _PLANNING_KEY)
            return
        case = (channel, attack.steps)
        if case not in self._tried_chains:
            self._tried_chains.add(case)
            distortion = channel.watermark(code, _PLANNING_KEY).distortion
            copies = [channel.host] * 2
            process(
                channel.host, attack.steps, distortion=distortion, host=channel.host, copies=copies
            )

    def _try_tracer(self, point: GridPoint, code: Code) -> None:
        """Traces one user's codeword, without media or noise."""
        case = (code, point.embedding.modulation, point.tracer.model_dump_json())
        if case in self._tried_tracers:
            return
        self._tried_tracers.add(case)
        channel = SignalChannel(MAX_HOST_SAMPLES, point.embedding)
        one_word = code.words(np.arange(1))
        output = channel.observe(code, one_word, AttackConfig(collusion="average"), _PLANNING_KEY)
        trace_one_stage(point, small_subcode(code), output.observation)


def _try_collusion(setup: PointSetup) -> None:
    """Combines the codewords of the first users, or copies of a single pixel or sample."""
    attack = setup.point.attack
    size = setup.point.coalition_size
    require(
        size <= setup.point.code.users, f"a coalition of {size} needs more users; raise code.users"
    )
    if size == 0:
        return
    if is_strategy(attack.collusion):
        words = setup.code.words(np.arange(size))
        forged_word(setup.code, words, attack, _PLANNING_KEY.rng("strategy"))
        if setup.point.dynamic and setup.point.dynamic.scheme == "fiat-tassa":
            _try_widest_round(attack, size, setup.point.code.users)
        return

    host = setup.host(setup.point.host.files)
    tiny_copy: Media = PlainSamples(np.zeros((1, 1), np.float32))
    if host is not None:
        axes_without_channels = len(host.shape) - 1
        tiny_copy = host.with_tracks([]).cut_to((1,) * axes_without_channels)
    collusion = attack.collusion or ""
    collude([tiny_copy] * size, collusion, weights=attack.weights, floor=attack.floor)


def _try_widest_round(attack: AttackConfig, pirates: int, users: int) -> None:
    """Fiat and Tassa's first round has one variant, so it does not show what later ones refuse."""
    variants = min(2 * pirates + 1, users + 1)
    code = RoundCode(np.arange(variants)[::-1])
    try:
        forged_word(code, code.words(np.arange(pirates)), attack, _PLANNING_KEY.rng("strategy"))
    except InputError as error:
        raise InputError(
            f"fiat-tassa sends up to {variants} variants, too many for {attack.collusion}; "
            "choose another collusion, or the scheme tardos"
        ) from error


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


def _scheme_columns(setup: PointSetup, config: DynamicConfig) -> dict[str, object]:
    """The same columns for a dynamic scheme. Its `n` is the number of rounds that it promises."""
    scheme = setup.dynamic_scheme(_PLANNING_KEY)
    statement = "no bound on false accusation: the scheme is a plugin's"
    if type(scheme).__module__.startswith("fpsim."):
        statement = getattr(scheme, "guarantee", statement)
    return {
        "resolved_code": config.scheme,
        "n": getattr(scheme, "length", None),
        "q": None,
        "rate": None,
        "guarantee": statement,
        "code_reason": "",
    }


def _describe_guarantee(point: GridPoint, code: Code, traced_code: Code) -> str:
    """The code's own guarantee, unless the tracer or the last stage does not keep it."""
    tracer = point.tracer.kind
    if code.keyed:
        keeps_guarantee = is_bounded(traced_code, tracer)
    else:
        is_last_code_weaker = traced_code is not code and traced_code.guarantee.grounds == "none"
        keeps_guarantee = tracer in _USES_PROPERTY and not is_last_code_weaker
    if keeps_guarantee:
        return str(code.guarantee)
    return guarantee(traced_code, tracer, point.code.colluders)
