"""How `init` chooses the strength of a watermark in a recording."""

from dataclasses import replace

from fpsim.formats.v2 import recordings as v2
from fpsim.medium import StrengthPolicy, Treatment, TrialHost
from fpsim.recordings.audio import Audio
from fpsim.recordings.carrier import PerceptualRecordingCarrier, RecordingCarrier
from fpsim.recordings.excerpts import quietest, spread_over
from fpsim.recordings.layout import plain_layout

STRENGTH = StrengthPolicy(
    usual_db=30.0,
    first_guess_db=60.0,
    faintest_db=60.0,  # at a fainter mark, the rounding to 16 bits is as loud
    margin_db=1.5,  # other encoders, keys and coalitions were seen to differ by less
)
_WHOLE_SECONDS = 32  # a longer host is tried out on excerpts
_LEAST_MP3_RATE = 16_000  # Hz, for 128 kbit/s
_SAMPLES, _SAMPLE_SECONDS = 12, 1.2  # of which a digest is made
_MOST_STOOD_FOR = 21  # times the digest, or 5 minutes: a leak of hours is often of a part


def default_treatments(host: Audio) -> list[Treatment]:
    mono = "downmix," if host.channels > 2 else ""  # MP3 has two channels at most
    usual = mono + (f"resample:{_LEAST_MP3_RATE}," if host.rate < _LEAST_MP3_RATE else "")
    return [
        Treatment(f"{usual}aac:96"),
        Treatment(f"{usual}mp3:128"),
        Treatment("excerpt:10", alone=True),
        Treatment(f"{mono}tempo:1.1", alone=True),
    ]


def trial_host(host: Audio, carrier: RecordingCarrier, seconds: float | None = None) -> TrialHost:
    if host.length <= _WHOLE_SECONDS * host.rate or carrier.style == "shaped":
        return TrialHost(host, carrier)
    spans = spread_over(host, _SAMPLES, _SAMPLE_SECONDS)
    spans = [quietest(host, seconds + _SAMPLE_SECONDS)] if seconds else spans
    short = host.joined(spans)
    even = plain_layout(short)
    layout = replace(carrier.layout, frames=even.frames, slots=even.slots)
    stands_for = 1 if seconds else min(host.length / short.length, _MOST_STOOD_FOR)
    if not isinstance(layout, v2.RecordingLayout):
        return TrialHost(
            short, RecordingCarrier(short.read, host.channels, even, False), 1, stands_for
        )
    shaped = PerceptualRecordingCarrier(short.read, host.channels, layout)
    return TrialHost(short, shaped, shaped.power(), stands_for)
