"""Checks a whole config before any trial runs, and resolves what each point will use."""

from dataclasses import dataclass
from functools import cache, lru_cache
from math import log2

import numpy as np

from fpsim.attacks import collude, process
from fpsim.attacks.chain import parse_step, suits
from fpsim.attacks.collusions import LINEAR, Plan, linear_weights
from fpsim.attacks.strategies import STRATEGIES
from fpsim.calibration.copy_quality import measure_copy_quality
from fpsim.codes import Code
from fpsim.codes.building import CODES
from fpsim.errors import require, unknown
from fpsim.experiments.assets import Asset
from fpsim.experiments.config import (
    AttackConfig,
    CodeConfig,
    Config,
    Point,
    Stage2Config,
    TracerConfig,
)
from fpsim.experiments.host_files import SIGNAL
from fpsim.experiments.trials.channels import MediaChannel, SignalChannel, forged_word, open_host
from fpsim.experiments.trials.trial import Setup
from fpsim.keys import Key
from fpsim.modulation import Modulation
from fpsim.support.plugins import load_plugin
from fpsim.tracing.tracers import TRACERS, guarantee, is_bounded

_KEY = Key.from_seed("planning")


@dataclass(frozen=True, eq=False)
class Planned:
    """A point, with the code and quality that it resolves to."""

    setup: Setup
    resolved: dict[str, object]


def plan(config: Config) -> list[Planned]:
    """Leaves out points whose processing is for the other medium, if another host takes it."""
    read = cache(lambda name: Asset.read(name, config.path.parent))
    plugins = tuple(map(read, config.extras.plugins))
    for plugin in plugins:
        load_plugin(plugin.name, plugin.data)
    setups = [Setup(p, {name: read(name) for name in _files(p)}, plugins) for p in config.points]
    kept = [setup for setup in setups if suits(setup.point.attack.steps, _medium(setup))]
    chains, hosts = {s.point.attack.steps for s in kept}, {s.point.host for s in kept}
    for point in config.points:
        require(
            point.attack.steps in chains and point.host in hosts,
            f"{point.attack.steps!r} does not apply to {point.host.files}; change one of them",
        )
    checked: set[object] = set()
    return [_check(setup, checked) for setup in kept]


def _files(point: Point) -> list[str]:
    named = [
        point.host.files,
        getattr(point.stage2, "host", None),
        getattr(point.code, "file", None),
    ]
    return [name for name in named if isinstance(name, str) and name != SIGNAL]


def _medium(setup: Setup) -> str:
    host = setup.point.host
    if host.files == SIGNAL:
        return SIGNAL
    return open_host(setup.assets[host.files], host.mono, host.prepare).medium


def _check(setup: Setup, checked: set[object]) -> Planned:
    """Tries each distinct part of the point once, on a small scale."""
    point, attack = setup.point, setup.point.attack
    TRACERS.checked(
        point.tracer.kind, point.tracer.model_extra or {}, tuple(TracerConfig.model_fields)
    )
    tables: list[CodeConfig | Stage2Config] = [point.code, *filter(None, [point.stage2])]
    for table in tables:
        known = [*type(table).model_fields, *CODES.parameters(table.kind)]
        for name, value in (table.model_extra or {}).items():
            if name not in known:
                raise unknown(f"config key for the {table.kind} code", name, known)
            require(not isinstance(value, list | dict), f"config key {name} must be a single value")
    size = attack.coalition or 0
    require(size <= point.code.users, f"a coalition of {size} needs more users; raise code.users")
    if size and attack.collusion in STRATEGIES:
        forged_word(setup.code.words(np.arange(size)), attack, _KEY.rng("strategy"))
    elif size:
        _try_collusion(setup.channel, attack, size)

    def first_time(*part: object) -> bool:
        new = part not in checked
        checked.add(part)
        return new

    code, channel = setup.code, setup.channel
    stages = [(code, channel)]
    if point.stage2:
        stages.append((setup.second_code(point.code.colluders + 1), setup.second_channel))
    for stage_code, stage in stages:
        if isinstance(stage, SignalChannel):
            stage.observe(stage_code, stage_code.words(np.arange(0)), attack, _KEY)
        elif first_time(stage, attack.steps):
            process(stage.host, attack.steps, distortion=stage.embedding.distortion)
    qualities = [_quality(stage, stage_code) for stage_code, stage in stages]
    if first_time(
        last := stages[-1][0], point.embedding.modulation, point.tracer.model_dump_json()
    ):
        model = SignalChannel(2**40, point.embedding)
        seen, _ = model.observe(
            last, last.words(np.arange(1)), AttackConfig(collusion="average"), _KEY
        )
        setup.timed_trace(last, seen)
    resolved = {
        "resolved_code": code.kind,
        "n": code.n,
        "q": code.q,
        "rate": log2(code.size) / (code.n * Modulation.of(code, point.embedding.modulation).width),
        "guarantee": _guarantee(code, last, point),
    }
    return Planned(setup, resolved | {"code_reason": code.reason} | qualities[0])


def _guarantee(code: Code, last: Code, point: Point) -> str:
    """The code's own, unless that is a bound which the tracer, or the second stage, lacks."""
    if not code.keyed or is_bounded(last, point.tracer.kind):
        return str(code.guarantee)
    return guarantee(last, point.tracer.kind, point.code.colluders)


def _try_collusion(channel: MediaChannel | SignalChannel, attack: AttackConfig, size: int) -> None:
    """On one pixel or frame. The signal host refuses other collusions when it is first read."""
    name, argument = parse_step(attack.collusion or "")
    if isinstance(channel, MediaChannel):
        dot = channel.host.with_tracks([]).cut_to((1,) * (len(channel.host.shape) - 1))
        collude([dot] * size, attack.collusion or "", weights=attack.weights, floor=attack.floor)
    elif name in LINEAR:
        require(attack.weights is None or name == "linear", f"{name} takes no weights; use linear")
        linear_weights(
            name, size, Plan(argument=argument, weights=attack.weights, floor=attack.floor)
        )


@lru_cache(64)
def _quality(channel: MediaChannel | SignalChannel, code: Code) -> dict[str, float]:
    if isinstance(channel, SignalChannel):
        return {}
    return measure_copy_quality(channel.host, channel.basis(code, _KEY), code)
