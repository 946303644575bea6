"""The hosts, campaigns and configs of `make bench`, made once in the working directory."""

from pathlib import Path

import cv2
import numpy as np
from harness import Work, expect
from PIL import Image as Pillow

import fpsim
from fpsim.experiments.channels.signal import SignalChannel
from fpsim.experiments.config import AttackConfig, EmbeddingConfig
from fpsim.recordings import Audio

KEY = fpsim.Key.from_seed("benchmark")
SAMPLE_RATE = 44_100


def photograph(width: int = 4000, height: int = 3000) -> str:
    """The name of a camera-size JPEG: a sample, enlarged, with grain."""
    name = f"photo-{width}x{height}.jpg"
    if Path(name).exists():
        return name
    sample = fpsim.load("sample:chelsea").samples
    large = cv2.resize(sample, (width, height), interpolation=cv2.INTER_CUBIC)
    grain = 3 * KEY.rng("grain").standard_normal((height, width, 1), np.float32)
    Pillow.fromarray(np.clip(large + grain, 0, 255).astype(np.uint8)).save(name, quality=92)
    return name


def recording(length: int) -> str:
    """The name of a stereo WAV file with that many samples in each channel: a sample, looped."""
    name = f"music-{length}.wav"
    if Path(name).exists():
        return name
    loop = fpsim.load("sample:loop_garzul").samples

    def read(start: int, stop: int) -> np.ndarray:
        return loop[np.arange(start, stop) % len(loop)]

    fpsim.save(Audio(read, length, 2, SAMPLE_RATE), name)
    return name


def default_campaign(host: str) -> str:
    """The FOLDER of a campaign with default settings.

    FOLDER-out holds user 7's copy, in the host's own format.
    """
    folder = Path(host).stem.removeprefix("sample:")
    if Path(folder).exists():
        return folder
    users = 10**6
    campaign = fpsim.Campaign.create(folder, host, users=users, capacity=users, colluders=5, seed=1)
    campaign.embed([7], f"{folder}-out", format=Path(host).suffix or None)
    return folder


def experiment(trials: int, coalition: int = 5) -> str:
    """The name of a config."""
    name = f"e-{trials}-{coalition}.toml"
    Path(name).write_text(
        f'trials = {trials}\nhost.files = "sample:astronaut"\nattack.coalition = {coalition}\n'
    )
    return name


def soft_trace(users: int, colluders: int) -> Work:
    """Work that traces the inner products of an average with `noise:0` on 512 x 512 pixels."""
    code = fpsim.build_code("keyed", users, colluders, KEY)
    guilty = np.sort(KEY.rng("coalition").choice(users, colluders, replace=False))
    attack = AttackConfig(collusion="average", then="noise:0")
    channel = SignalChannel(512**2, EmbeddingConfig())
    observation = channel.observe(code, code.words(guilty), attack, KEY).observation
    return lambda: expect(fpsim.trace(code, observation, "soft").users, guilty.tolist())
