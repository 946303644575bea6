"""Traitor tracing: from a code and what was seen of a forgery, to an accusation.

Nothing here knows of media. A tracer reads an `Observation`, and `tracers.trace` runs one by name.

    soft-decision tracers   soft, joint, learnt
    for a film's variants   segments
    other schemes' own      published
    hard-decision tracers   scld, algebraic and two_stage are the paper's; hard wraps them
    the default tracer      automatic, which chooses among those
    what they share         list_decoder, conviction, fitting, state
    other programs' values  arrays
    several observations    combining

docs/guarantees.md derives the bound on false accusation. It rests on one rule: the score table that
a user is tested against must not depend on that user's word.
"""

from fpsim.tracing.accusation import Accusation, Accused, Settings
from fpsim.tracing.arrays import observe_array
from fpsim.tracing.observation import Observation, threshold
from fpsim.tracing.tracers import register_tracer, trace
from fpsim.tracing.two_stage import SuspectList

__all__ = [
    "Accusation",
    "Accused",
    "Observation",
    "Settings",
    "SuspectList",
    "observe_array",
    "register_tracer",
    "threshold",
    "trace",
]
