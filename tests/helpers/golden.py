"""Generated hosts and hand-written campaign folders, for the golden values of format 1.

Nothing here imports fpsim, and the hosts use integers alone, so they are the same everywhere.
The values were recorded with fpsim 1.0.0. Never remake them, or change a host.
"""

import hashlib
import json
from pathlib import Path

import numpy as np

from helpers.paths import FIXTURES

FOLDER = FIXTURES / "format-1-golden"
KEY = bytes(range(32))
FIRST, SPREAD = 1500, 2500  # samples kept from the start of a copy, and from all over it


def cases():
    return json.loads((FOLDER / "cases.json").read_text())


def _noise(label, count):
    """Integers from -128 to 127."""
    return np.frombuffer(hashlib.shake_128(label.encode()).digest(count), np.int8).astype(np.int64)


def picture(rows, columns, channels, peak):
    """A ramp that clips at both ends, under patches of texture from none to strong."""
    y, x = np.indices((rows, columns))
    texture = np.array([0, 1, 3, 8, 20, 50])[(6 * y // rows + 5 * x // columns) % 6]
    grain = _noise("picture", rows * columns * channels).reshape(rows, columns, channels)
    ramp = (290 * x // columns - 20)[:, :, None] + 9 * np.arange(channels)
    levels = 256 * ramp + 4 * grain * texture[:, :, None]
    return np.clip(levels * peak // (255 * 256), 0, peak)


def recording(length, channels, bits):
    """Notes with sudden starts, some of which clip, and runs of 62 to 68 zeros near the start."""
    time = np.arange(length)[:, None]
    period = 40 + 13 * np.arange(channels)
    triangle = np.abs(time % period * 1024 // period - 512) - 256
    hiss = _noise("recording", length * channels).reshape(length, channels)
    loudness = np.array([40, 3, 150, 0, 60, 12])[time // 2500 % 6]
    samples = np.clip((triangle + hiss // 4) * loudness, -(2**15), 2**15 - 1)
    samples[samples == 0] = (loudness > 0).repeat(channels, axis=1)[samples == 0]
    for index, run in enumerate(range(62, 69)):
        samples[20 + 100 * index :][:run, 0] = 0
    return samples * 2**bits // 2**16 / 2 ** (bits - 1)


def host_samples(host):
    """The samples of a host record: whole levels for a picture, full scale at 1 for a recording."""
    if host["medium"] == "image":
        return picture(*host["shape"], np.iinfo(host["dtype"]).max)
    return recording(*host["shape"], 8 if host["subtype"] == "PCM_U8" else 16)


def write_campaign(folder, case):
    """A format 1 folder for one case, as docs/campaigns.md describes it."""
    host, folder = case["host"], Path(folder)
    samples = host_samples(host) * (2**15 if host["dtype"] == "<i2" else 1)
    files = {
        "key": KEY.hex().encode(),
        host["file"]: b"never decoded",
        "samples.raw": samples.astype(host["dtype"]).tobytes(),
    }
    if case["alpha"]:
        files["alpha.raw"] = samples[::-1, ::-1, 0].astype(host["dtype"]).tobytes()
    folder.mkdir()
    for name, data in files.items():
        (folder / name).write_bytes(data)
    record = {name: case[name] for name in ("host", "code", "embedding")} | {
        "created": "2026-12-25T00:00:00+00:00", "fpsim": "1.0.0", "seeded": True, "quality": {},
        "bears": {}, "files": {name: hashlib.sha256(data).hexdigest() for name, data in files.items()},
    }  # fmt: skip
    ledger = {"count": case["code"]["capacity"], "named": {}, "issued": []}
    for name, content in (("campaign.json", record), ("recipients.json", ledger)):
        content = {"format": 1} | content
        checksum = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
        (folder / name).write_text(json.dumps(content | {"checksum": checksum}))
    return folder


def step(host):
    """The unit in which a mark is recorded: one level, and 2^-23 for finer recordings."""
    if host["medium"] == "image":
        return 1
    return {"PCM_U8": 2**-7, "PCM_16": 2**-15}.get(host["subtype"], 2**-23)


def mark_values(host, copy):
    """Some of a copy's differences from its host, in steps."""
    difference = (copy.astype(float) - host_samples(host)).ravel()
    places = np.r_[np.arange(FIRST), np.arange(SPREAD) * 2_654_435_761 % len(difference)]
    return np.rint(difference[places] / step(host)).astype(np.int32)


def agrees(name, values):
    """Another machine's floats may round the odd sample the other way, or differ in the 5th digit."""
    with np.load(FOLDER / "marks.npz") as marks:
        golden = marks[name]
    beyond_floats = np.abs(values - golden) - 3e-5 * np.abs(golden).max()
    return bool(beyond_floats.max() <= 1 and (beyond_floats > 0).mean() < _odd_share(golden))


def _odd_share(golden):
    """The chance that a rounding flips grows with the mark's size in steps."""
    return 0.003 + 3e-5 * np.abs(golden).max()


def words_digest(words):
    return hashlib.sha256(np.asarray(words).astype("<u4").tobytes()).hexdigest()[:16]
