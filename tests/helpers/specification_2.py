"""Format 2's copies from docs/campaigns.md alone: in double precision, and without fpsim."""

import base64
import json
import zlib
from math import ceil, cos, log2, pi, sin, sqrt

import numpy as np
from scipy import fft

from helpers import specification as first
from helpers.specification import between_centres, blurred, by_area, signs, subkey

# 7. Hosts and tracks


def slots_of(word, law, code, embedding, key, m):
    needed = (
        embedding["pilots"]
        + len(word) * len(first.modulated(0, code["q"], code["modulation"]))
        + 256
    )
    whole = m if needed <= m else 2 ** ceil(log2(needed))
    return first.slots_of(word, law, code, embedding | {"layout": {"slots": whole}}, key)[
        :m
    ] * sqrt(whole / m)


# 8. Pictures


def hides(y):
    light = blurred(y, 2)
    padded = np.pad(blurred(np.abs(y - light), 1.5), 2, constant_values=np.inf)
    texture = np.min(
        [padded[i:, j:][: y.shape[0], : y.shape[1]] for i in range(5) for j in range(5)], 0
    )
    return blurred(
        (1 + 2 * np.minimum(texture, 16)) ** 0.7 * (1 + 0.3 * np.maximum(1 - light / 128, 0)), 1.5
    )


def on_grid(plane, layout):
    return (
        by_area(len(plane), layout["grid_rows"])
        @ plane
        @ by_area(plane.shape[1], layout["grid_columns"]).T
    )


def enlarged(mask, layout):
    return (
        between_centres(len(mask), layout["rows"])
        @ mask
        @ between_centres(mask.shape[1], layout["columns"]).T
    )


def in_band(values, layout):
    grid = layout["grid_rows"], layout["grid_columns"]
    u, v = np.indices(grid).reshape(2, -1)
    band = np.sort(
        np.lexsort((v, u, (u * grid[1]) ** 2 + (v * grid[0]) ** 2))[layout["skipped"] :][
            : len(values)
        ]
    )
    spectrum = np.zeros((layout["rows"], layout["columns"]))
    spectrum[u[band], v[band]] = values
    return fft.idctn(spectrum, norm="ortho")


def dithered(signal):
    y, x = np.indices(signal.shape)
    return np.floor(signal + (2_447_445_414 * y + 3_242_174_889 * x) % 2**32 // 2**16 / 2**16)


def marked_picture(host, slots, layout):
    peak, (rows, columns) = np.iinfo(host.dtype).max, (layout["rows"], layout["columns"])
    top, left = (len(host) - rows) // 2, (host.shape[1] - columns) // 2
    region = np.s_[top : top + rows, left : left + columns]
    planes = [on_grid(plane, layout) * 255 / peak for plane in np.moveaxis(host[region], 2, 0)]
    if len(planes) == 4:
        planes = [(255 - ink) * (255 - planes[3]) / 255 for ink in planes[:3]]
    mask = hides(planes[0] if len(planes) == 1 else np.tensordot([0.299, 0.587, 0.114], planes, 1))
    signal = np.zeros(host.shape[:2])
    signal[region] = in_band(slots, layout) * enlarged(mask / sqrt(np.mean(mask**2)), layout)
    copy = host.astype(float)
    copy[:, :, :3] += dithered(-signal if host.shape[2] == 4 else signal)[:, :, None]
    return np.clip(copy, 0, peak)


# 9. Recordings


def marked_recording(host, slots, layout, subtype, key):
    h, frames, low, edges = layout["hop"], layout["frames"], layout["low"], layout["edges"]
    i, k = np.arange(2 * h) + 0.5, np.arange(layout["high"])[:, None] + 0.5
    cells = sqrt(2 / h) * np.sin(pi * i / (2 * h)) * np.cos(pi * (i + h / 2) * k / h)
    padded = np.pad(host, [(2 * h, 2 * h), (0, 0)])
    own = np.array([cells @ padded[f * h :][: 2 * h] for f in range(frames + 2)])  # from f = -2
    x = own @ layout["polarities"] / host.shape[1]

    bands, band_of = (
        np.arange(len(edges) - 1),
        np.searchsorted(edges, np.arange(edges[-1]), "right") - 1,
    )
    z = bands - bands[:, None] + 0.474
    reach = 10 ** ((15.81 + 7.5 * z - 17.5 * np.sqrt(1 + z * z)) / 10)

    def spread(p):
        return p @ (band_of[:, None] == bands) @ (reach / reach.sum(axis=0)) / np.diff(edges)

    p = x * x + 1e-20
    flatness = 10 * np.log10(np.exp(np.log(p).mean(axis=1)) / p.mean(axis=1))
    alpha = np.minimum(flatness / -60, 1)[:, None]
    u = spread(p) / 10 ** ((alpha * (15.5 + bands) + 5.5 * (1 - alpha)) / 10)
    v = np.min([u[2:], 2 * u[1:-1], 16 * u[:-2]], axis=0)
    mask = layout["scale"] * np.sqrt(v / (1 + v / layout["ceilings"]))

    bins = layout["high"] - low
    carried = np.arange(frames * bins) % len(slots)
    keyed = np.concatenate(
        [signs(key, f"cells/{b}", 256 * bins) for b in range(ceil(frames / 256))]
    )
    values = (
        slots[carried] / np.sqrt(np.bincount(carried))[carried] * keyed[: len(carried)]
    ).reshape(frames, -1)
    copy = host.copy()
    for c in range(host.shape[1]):
        share = (
            (spread(own[:, :, c] * x) / (spread(x * x) + 1e-20))[:-2] if host.shape[1] > 1 else 1
        )
        for f, frame in enumerate(values * (mask * share)[:, band_of[low:]]):
            copy[f * h : (f + 2) * h, c] += frame @ cells[low:]
    copy[host == 0] = 0
    if subtype in ("FLOAT", "DOUBLE"):
        return copy
    step = 2.0 ** (1 - {"PCM_U8": 8, "PCM_S8": 8, "PCM_24": 24, "PCM_32": 32}.get(subtype, 16))
    return np.clip(np.rint(copy / step) * step, -1, 1 - max(step, 2**-24))


# 10. Video


def marked_lumas(lumas, slots, layout, style, peak, key):
    hold, fade, turns = layout["hold"], layout["fade"], layout["turns"]
    moved = (
        np.frombuffer(zlib.decompress(base64.b64decode(layout["motion"])), "<i2")
        .reshape(-1, 2)
        .cumsum(axis=0)
    )

    def pattern(p, f):
        values = np.split(slots, turns)[p % turns] * signs(key, f"pattern/{p}", layout["slots"])
        shift = moved[f] - moved[min(p * hold, layout["frames"] - 1)]
        return np.roll(in_band(values * sqrt(turns / layout["frames"]), layout), shift, (0, 1))

    for f, luma in enumerate(lumas):
        p, j = divmod(f, hold)
        angle = pi / 2 * max(j + 1 - hold + fade, 0) / (fade + 1)
        signal = cos(angle) * pattern(p, f) + sin(angle) * pattern(p + 1, f)
        if style == "perceptual":
            y = (
                (on_grid(luma, layout) - layout["black"])
                * 255
                / (layout["white"] - layout["black"])
            )
            fading = np.clip((np.minimum(y, 255 - y) - 2) / 8, 0, 1)
            signal *= enlarged(layout["scale"] * hides(y) * blurred(fading, 1.5), layout)
        yield np.clip(luma + dithered(signal), 0, peak)


def decoded(path):
    """The lumas, and each soundtrack as samples x channels. The tests' files have lossless ones."""
    import av

    with av.open(path) as file:
        frames = list(file.decode(video=0))
        tracks = len(file.streams.audio)
    kind = "<u2" if "10" in frames[0].format.name else "u1"
    lumas = [np.frombuffer(f.planes[0], kind).reshape(f.height, -1)[:, : f.width] for f in frames]
    sounds = []
    for track in range(tracks):
        with av.open(path) as file:
            blocks = [f.to_ndarray().reshape(f.samples, -1) for f in file.decode(audio=track)]
        sounds.append(np.concatenate(blocks) / 2**15)
    return np.array(lumas, float), sounds


def copy_of(folder, number, user):
    """The samples of the host's copy, and then those of its tracks."""
    code = json.loads((folder / "campaign.json").read_text())["code"]
    record = json.loads((own := folder / f"hosts/{number}").joinpath("host.json").read_text())
    host, embedding, key = (
        record["host"],
        record["embedding"],
        bytes.fromhex((folder / "key").read_text()),
    )
    given = subkey(key, "code"), user, code["capacity"], code["colluders"]
    word, law = first.codeword(code["kind"], code["parameters"], *given)
    key, layout = subkey(key, f"host/{number}"), embedding["layout"]
    slots = slots_of(word, law, code, embedding, key, layout["slots"] * layout.get("turns", 1))

    def sound(samples, slots, embedding, subtype, key):
        if embedding["style"] == "plain":
            return first.marked_recording(samples, slots, embedding["layout"], False, subtype, key)
        return marked_recording(samples, slots, embedding["layout"], subtype, key)

    if host["medium"] == "video":
        lumas, sounds = decoded(own / host["file"])
        peak = 1023 if "10" in host["pixels"] else 255
        parts = [
            np.array(list(marked_lumas(lumas, slots, layout, embedding["style"], peak, key)))[
                ..., None
            ]
        ]
        for i, (samples, track) in enumerate(zip(sounds, embedding["tracks"], strict=True)):
            track_key = subkey(key, f"track/{i}")
            slots = slots_of(word, law, code, track, track_key, track["layout"]["slots"])
            parts.append(sound(samples, slots, track, "PCM_16", track_key))
        return parts
    samples = np.fromfile(own / "samples.raw", host["dtype"]).reshape(host["shape"])
    if host["medium"] == "audio":
        samples = samples.astype(float) / (2**15 if host["dtype"] == "<i2" else 1)
        return [sound(samples, slots, embedding, host["subtype"], key)]
    if embedding["style"] == "plain":
        return [first.marked_picture(samples, slots, layout, False)]
    return [marked_picture(samples, slots, layout)]
