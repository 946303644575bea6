"""Videos that ffmpeg makes, and their copies."""

from pathlib import Path

import numpy as np

import fpsim
from fpsim.medium.files import locate
from helpers.probing import probe
from helpers.tools import ffmpeg

COLUMNS = 192
ROWS = 128
SMALL = f"-s {COLUMNS}x{ROWS}"
# An H.264 message of ATSC A/53 with one pair of bytes, the letters HI.
CAPTION_MESSAGE = b"\0\0\0\1\x06\x04\x0e\xb5\0\x31GA94\x03\x41\xff\xfc\xc8\x49\xff\x80"


def clip(seconds=0.6):
    """ffmpeg's options that take the start of the sample video as an input."""
    return f"-t {seconds} -i {locate('sample:screener')}"


def make_captioned_host(tool, source):
    """Writes h.mp4 with a closed caption in each frame, and returns the number of frames."""
    ffmpeg(tool, f"{source} {SMALL} -an -bf 0 -x264-params aud=1 plain.h264")
    delimiter = b"\0\0\0\1\x09"
    frames = Path("plain.h264").read_bytes().split(delimiter)[1:]
    captioned = [delimiter + frame[:1] + CAPTION_MESSAGE + frame[1:] for frame in frames]
    Path("h.h264").write_bytes(b"".join(captioned))
    ffmpeg(tool, "-r 24 -i h.h264 -c copy h.mp4")
    return len(frames)


def create_campaign(cli, host):
    sound_strength = "--snr 30" if fpsim.load(host).tracks else ""
    cli(f"init c --host {host} --users 9 --colluders 2 --psnr 40 {sound_strength} --seed 1")


def issue_copy(cli, *options):
    """The file of user 7's copy, which must trace to that user."""
    (copy,) = cli.json("embed c --user 7 --out out", *options)["copies"]
    assert cli.accused("c", copy["file"]) == [7]
    return copy["file"]


def probe_video(tool, name):
    """What `probe` gives, and under `times` when each frame is shown, in seconds."""
    report = probe(tool, name, "-show_entries frame=media_type,best_effort_timestamp_time")
    frames = [frame for frame in report["frames"] if frame.get("media_type") == "video"]
    times = [float(frame.get("best_effort_timestamp_time", "nan")) for frame in frames]
    return report | {"times": np.array(times)}
