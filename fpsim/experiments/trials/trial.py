"""One point's trials. Each draws everything from the seed, the point's values and its number."""

import hashlib
import json
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from time import perf_counter

import numpy as np

from fpsim.codes import Code, Request
from fpsim.codes.building import build
from fpsim.errors import InputError, WorkLimitError
from fpsim.experiments.assets import Asset
from fpsim.experiments.config import Point
from fpsim.experiments.trials import scores
from fpsim.experiments.trials.channels import Channel, open_channel
from fpsim.experiments.trials.counts import Counts
from fpsim.keys import Key
from fpsim.support.plugins import load_plugin
from fpsim.support.threads import single_threaded
from fpsim.tracing import Accusation, Observation, Suspects, threshold, trace
from fpsim.tracing.scld import out_of_work
from fpsim.tracing.tracers import HARD_TRACERS

MAX_SECOND_STAGE = 10**5
_warm: set[tuple[str, str]] = set()


@dataclass(frozen=True, eq=False)
class _Trial:
    """One forgery as the tracers get it, and the truth by which they are judged."""

    number: int
    key: Key
    code: Code
    users: np.ndarray
    seen: Observation
    distortion: float


@dataclass(frozen=True, eq=False)
class Setup:
    """A point with its files: all that a worker needs."""

    point: Point
    assets: dict[str, Asset]
    plugins: tuple[Asset, ...] = ()

    @cached_property
    def identity(self) -> str:
        """A hash of the point's values, in which files count by content. `trials` is left out."""
        return self._hash({"trials", "scheme"})

    @cached_property
    def _draws(self) -> str:
        """The same without the tracer, so that tracers are compared on the same trials."""
        return self._hash({"trials", "scheme", "tracer"})

    @cached_property
    def forgeries(self) -> tuple[str, bool]:
        """Equal for points with the same forgeries. The `auto` code depends on the tracer."""
        return self._draws, self.point.code.kind == "auto" and self._hard

    def _hash(self, left_out: set[str]) -> str:
        values = json.dumps(self.point.model_dump(exclude=left_out), sort_keys=True)
        for name, asset in self.assets.items():
            values = values.replace(json.dumps(name), asset.sha256)
        return hashlib.sha256(
            "".join([values, *(p.sha256 for p in self.plugins)]).encode()
        ).hexdigest()

    @property
    def _hard(self) -> bool:
        return self.point.tracer.kind in HARD_TRACERS or self.point.stage2 is not None

    @property
    def channel(self) -> Channel:
        return self._channel(self.point.host.files)

    @property
    def second_channel(self) -> Channel:
        return self._channel(getattr(self.point.stage2, "host", None) or self.point.host.files)

    def _channel(self, name: str) -> Channel:
        return open_channel(self.assets.get(name), self.point.host, self.point.embedding)

    @property
    def code(self) -> Code:
        """The code that the point keeps, unless it redraws one for each trial."""
        return self._build(Key.from_seed(f"code {self.point.seed}"), _shared_code)

    def _build(self, key: Key, builder: Callable[..., Code]) -> Code:
        config = self.point.code
        request = Request(config.users, config.colluders, key, self.channel.room, self._hard)
        parameters = config.model_extra or {}
        return builder(
            config.kind,
            request,
            tuple(parameters.items()),
            self.assets.get(parameters.get("file", "")),
        )

    def second_code(self, words: int) -> Code:
        assert self.point.stage2
        key, room = Key.from_seed(f"stage 2 {self.point.seed}"), self.second_channel.room
        request = Request(words, self.point.code.colluders, key, room, hard=True)
        return _shared_code(
            self.point.stage2.kind, request, (*(self.point.stage2.model_extra or {}).items(),), None
        )

    def draw(self, number: int) -> tuple[Key, Code, np.ndarray]:
        """A trial's key, code and coalition."""
        key, code = Key.from_seed(f"{self._draws} {number}"), self.code
        if code.keyed if self.point.code.redraw is None else self.point.code.redraw:
            code = self._build(key.derive("code"), _fresh_code)
        rng, size = key.rng("coalition"), self.point.attack.coalition or 0
        if self.point.attack.members == "consecutive":
            return key, code, rng.integers(code.size - size + 1) + np.arange(size)
        return key, code, rng.choice(code.size, size, replace=False)

    def judge(self, trial: _Trial) -> Counts:
        code, users = trial.code, trial.users
        seen = replace(trial.seen, values=trial.seen.values.copy())  # a plugin may change them
        if self.point.stage2:
            found, seconds, second_length = self._two_stages(
                code, seen, users, trial.key.derive("stage 2")
            )
            found = replace(found, scoring=None)  # it is of the second code's words
        else:
            found, seconds, second_length = *self.timed_trace(code, seen), 0
        record = {
            "trial": trial.number,
            "members": sorted(users.tolist()),
            "accused": [int(user) for user in found.users],
            "verdict": found.verdict,
        }
        setting = self.point.tracer.false_accusation
        return Counts.judge(
            found,
            set(users.tolist()),
            trace_seconds=seconds,
            coordinates=len(seen.values) + second_length,
            distortion=trial.distortion,
            limit=scores.single_user_limit(code, seen, len(users), setting),
            records=[
                record | scores.measure(found.scoring, users, trial.number, trial.key.rng("tail"))
            ],
        )

    @property
    def _thresholds(self) -> tuple[float, float] | None:
        given = self.point.tracer.thresholds
        return (given[0], given[1]) if given else None

    def timed_trace(self, code: Code, seen: Observation) -> tuple[Accusation, float]:
        """The tracer gets the code and the observation, and nothing about the attack."""
        config = self.point.tracer
        # The first call in a process loads kernels, which is not the tracer's time.
        for _ in range(1 if (config.kind, code.kind) in _warm else 2):
            started = perf_counter()
            found = trace(
                code, seen, config.kind, colluders=self.point.code.colluders,
                false_accusation=config.false_accusation, thresholds=self._thresholds,
                work_limit=config.work_limit, **(config.model_extra or {}),
            )  # fmt: skip
        _warm.add((config.kind, code.kind))
        return found, perf_counter() - started

    def _two_stages(
        self, hld: Code, seen: Observation, users: np.ndarray, key: Key
    ) -> tuple[Accusation, float, int]:
        """Algorithm 3. The same coalition attacks both hosts."""
        if not seen.marked:
            return Accusation("no-fingerprint", reason=seen.why_unmarked), 0.0, 0
        started = perf_counter()
        try:
            suspects = Suspects.narrow(hld, threshold(seen, self._thresholds))
        except WorkLimitError:
            return out_of_work(), perf_counter() - started, 0
        narrowing, listed = perf_counter() - started, len(suspects.users)
        if listed > MAX_SECOND_STAGE:
            return out_of_work(listed), narrowing, 0
        try:
            scld = self.second_code(suspects.words_needed)
            words = scld.words(np.array([suspects.word_of(user) for user in users], np.int64))
            second, _ = self.second_channel.observe(scld, words, self.point.attack, key)
        except InputError as error:  # the list outgrew the second code or host
            return Accusation("inconclusive", list_size=listed, reason=str(error)), narrowing, 0
        found, seconds = self.timed_trace(scld, second)
        return suspects.resolve(found), narrowing + seconds, len(second.values)


def run_trials(setups: list[Setup], start: int, stop: int) -> list[Counts]:
    """For points with the same `forgeries`, each of which is made once."""
    first, totals = setups[0], [Counts() for _ in setups]
    for plugin in first.plugins:
        load_plugin(plugin.name, plugin.data)
    with single_threaded():
        for number in range(start, stop):
            key, code, users = first.draw(number)
            seen, distortion = first.channel.observe(
                code, code.words(users), first.point.attack, key
            )
            trial = _Trial(
                number=number, key=key, code=code, users=users, seen=seen, distortion=distortion
            )
            totals = [
                total + setup.judge(trial) for total, setup in zip(totals, setups, strict=True)
            ]
    return totals


def _fresh_code(kind: str, request: Request, parameters: tuple, file: Asset | None) -> Code:
    if file is None:
        return build(kind, request, dict(parameters))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / Path(file.name).name
        path.write_bytes(file.data)
        return build(kind, request, dict(parameters) | {"file": str(path)})


_shared_code = lru_cache(128)(_fresh_code)
