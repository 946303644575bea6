"""What ffprobe and ffmpeg find in a file, as a judge that is independent of fpsim.

Starting either program costs more than its work on a small file, so one run serves for much.
"""

import json

import numpy as np

from helpers.tools import ffmpeg


def probe(tool, name, more_options=""):
    """ffprobe's JSON, with the keys `streams`, `chapters` and `format`."""
    sections = "-show_streams -show_chapters -show_format"
    return json.loads(tool(f"ffprobe -v error -of json {sections} {more_options} {name}"))


def decode_sound(tool, names, channels):
    """The sound of each file, as samples x channels. It leaves files in the working directory."""
    inputs = [f"-i {name}" for name in names]
    outputs = [f"-map {index}:a -f f32le decoded{index}.raw" for index in range(len(names))]
    ffmpeg(tool, " ".join(inputs + outputs))
    sounds = [np.fromfile(f"decoded{index}.raw", "<f4") for index in range(len(names))]
    return [sound.reshape(-1, channels) for sound in sounds]
