"""Runs a point's tracer, in one stage or in two, and measures its time."""

from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from fpsim.codes import Code
from fpsim.errors import InputError, WorkLimitError
from fpsim.experiments.config import GridPoint, TracerConfig
from fpsim.experiments.trials.setup import PointSetup, TrialDraw
from fpsim.tracing import Accusation, FirstStageList, Observation, Settings, threshold, trace
from fpsim.tracing.hard import HARD_TRACERS
from fpsim.tracing.scld import out_of_work

_MAX_SECOND_STAGE_USERS = 10**5  # a longer list counts as reaching the work limit
_KEYS_OF_ANY_TRACER = {"false_accusation", "thresholds", "work_limit"}

_warmed_up: set[tuple[str, str]] = set()  # the kinds of tracer and code that this process has run


@dataclass(frozen=True)
class TimedAccusation:
    """A tracer's answer, and what it cost.

    Attributes:
        accusation: The answer.
        seconds: The time spent on tracing, without embedding, attack or detection.
        second_stage_coordinates: The number of basis signals that a second stage took.
    """

    accusation: Accusation
    seconds: float
    second_stage_coordinates: int = 0


def trace_one_stage(point: GridPoint, code: Code, observation: Observation) -> TimedAccusation:
    """The tracer gets the code and the observation, and nothing about the attack."""
    kinds = (point.tracer.kind, code.kind)
    if kinds not in _warmed_up:
        # The first call in a process loads compiled loops, which is not the tracer's time.
        _trace(point, code, observation)
        _warmed_up.add(kinds)
    start = perf_counter()
    accusation = _trace(point, code, observation)
    return TimedAccusation(accusation, perf_counter() - start)


def trace_two_stages(
    setup: PointSetup, draw: TrialDraw, observation: Observation
) -> TimedAccusation:
    """The paper's Algorithm 3, with the same coalition attacking both hosts.

    The first code narrows the users down to a list. A second code is dealt to that list in a
    second host, and names the colluders.
    """
    if not observation.marked:
        return TimedAccusation(Accusation("no-fingerprint", reason=observation.why_unmarked), 0.0)
    start = perf_counter()
    try:
        first_list = _first_list(setup.point, draw.code, observation)
    except WorkLimitError:
        return TimedAccusation(out_of_work(), perf_counter() - start)
    first_stage_seconds = perf_counter() - start
    list_size = len(first_list.users)
    if list_size > _MAX_SECOND_STAGE_USERS:
        return TimedAccusation(out_of_work(list_size), first_stage_seconds)

    try:
        second_code = setup.second_code(first_list.words_needed, draw.key)
        second_observation = _observe_second_host(setup, draw, first_list, second_code)
    except InputError as error:  # the list is too long for the second code or host
        accusation = Accusation("inconclusive", list_size=list_size, reason=str(error))
        return TimedAccusation(accusation, first_stage_seconds)
    second_stage = _trace_second_stage(setup.point, second_code, second_observation)
    accusation = first_list.resolve(second_stage.accusation)
    return TimedAccusation(
        replace(accusation, scoring=None, scores=None),  # they are of words, and not of users
        seconds=first_stage_seconds + second_stage.seconds,
        second_stage_coordinates=len(second_observation.values),
    )


def _first_list(point: GridPoint, code: Code, observation: Observation) -> FirstStageList:
    """The first stage makes hard decisions only if the point's tracer does."""
    if point.tracer.kind in HARD_TRACERS:
        return FirstStageList.from_evidence(code, threshold(observation, _thresholds(point)))
    tracer = point.tracer
    settings = Settings(
        point.code.colluders, tracer.false_accusation, _thresholds(point), tracer.work_limit
    )
    return FirstStageList.from_scores(code, observation, settings)


def _trace_second_stage(point: GridPoint, code: Code, observation: Observation) -> TimedAccusation:
    """Runs the point's tracer, and then `auto` if the code is too short for that one's test.

    A second code without a key has a few words of a few bits, and no score can reach a cut there.
    """
    first = trace_one_stage(point, code, observation)
    has_cut = first.accusation.scoring is not None and point.tracer.kind != "auto"
    if code.keyed or not has_cut or first.accusation.verdict == "traced":
        return first
    auto = TracerConfig(**point.tracer.model_dump(include=_KEYS_OF_ANY_TRACER))
    second = trace_one_stage(point.model_copy(update={"tracer": auto}), code, observation)
    better = second if second.accusation.verdict == "traced" else first
    return replace(better, seconds=first.seconds + second.seconds)


def _observe_second_host(
    setup: PointSetup, draw: TrialDraw, first_list: FirstStageList, second_code: Code
) -> Observation:
    word_numbers = np.array([first_list.word_of(user) for user in draw.coalition], np.int64)
    words = second_code.words(word_numbers)
    key = draw.key.derive("stage 2")
    return setup.second_channel.observe(second_code, words, setup.point.attack, key).observation


def _trace(point: GridPoint, code: Code, observation: Observation) -> Accusation:
    tracer = point.tracer
    return trace(
        code,
        observation,
        tracer.kind,
        colluders=point.code.colluders,
        false_accusation=tracer.false_accusation,
        thresholds=_thresholds(point),
        work_limit=tracer.work_limit,
        **(tracer.model_extra or {}),
    )


def _thresholds(point: GridPoint) -> tuple[float, float] | None:
    if not point.tracer.thresholds:
        return None
    low, high = point.tracer.thresholds
    return low, high
