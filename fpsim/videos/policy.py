"""How `init` chooses the strength of a watermark in a video."""

from dataclasses import replace

from fpsim.formats.v2.videos import pack_motion
from fpsim.medium import StrengthPolicy, Treatment, TrialHost
from fpsim.videos.carrier import VideoCarrier
from fpsim.videos.frame_statistics import frame_statistics_of
from fpsim.videos.layout import count_turns
from fpsim.videos.video import Video

STRENGTH = StrengthPolicy(
    usual_db=42.0,
    first_guess_db=58.0,
    faintest_db=56.0,  # a fainter mark does not pass the copy's own encoder
    margin_db=3.0,  # excerpts show less of a film's variety than of a song's
)
_EXCERPTS, _EXCERPT_PATTERNS = 3, 3  # of which a digest is made: 4.5 s in all


def default_treatments(host: Video) -> list[Treatment]:
    return [
        Treatment("resize:0.5,h264:28", alone=True),
        Treatment("frame,jpeg:85", alone=True),
        Treatment("h264:23"),
    ]


def trial_host(host: Video, carrier: VideoCarrier, seconds: float | None = None) -> TrialHost:
    """Films leak as clips, so a digest stands for no more than itself."""
    layout, length = carrier.layout, _EXCERPT_PATTERNS * carrier.layout.hold
    if host.length <= (_EXCERPTS + 1) * length:
        return TrialHost(host, carrier)
    middles = [(2 * part + 1) * host.length // (2 * _EXCERPTS) for part in range(_EXCERPTS)]
    short = host.joined([(start := middle - length // 2, start + length) for middle in middles])
    survey = frame_statistics_of(
        short := short.spooled()
    )  # each trial would else seek and decode again
    own = replace(
        layout,
        frames=short.length,
        turns=count_turns(short.length, layout.hold, layout.slots),
        motion=pack_motion(survey.steps * carrier.shaped),
    )
    power = survey.power * layout.scale**2 if carrier.shaped else 1.0
    return TrialHost(short, VideoCarrier(own, carrier.shaped), power or 1.0)


def needs_dither(host: Video) -> bool:
    return True
