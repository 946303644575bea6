"""Format 2's copies from docs/campaigns.md alone: in double precision, and without fpsim.

It continues specification.py, and has the same conventions.
"""

import base64
import json
import zlib
from math import ceil, cos, log2, pi, sin, sqrt

import av
import numpy as np

from helpers import specification as format_1
from helpers.specification import blurred, enlarged, in_band, on_grid
from helpers.specification_codes import signs, stored_codeword, subkey

# 7. Hosts and tracks


def slots_of(word, law, code, embedding, key):
    """A code that is too long is mixed into more slots than there are, and the first are kept."""
    layout = embedding["layout"]
    m = layout["slots"] * layout.get("turns", 1)
    symbol_width = len(format_1.modulated(0, code["q"], code["modulation"]))
    needed = embedding["pilots"] + len(word) * symbol_width + 256
    whole = m if needed <= m else 2 ** ceil(log2(needed))
    slots = format_1.slots_of(word, law, code, embedding, key, whole)
    return slots[:m] * sqrt(whole / m)


# 8. Pictures


def masking(luma):
    """The page's H(Y)."""
    by_texture = (1 + 2 * np.minimum(format_1.texture_of(luma), 16)) ** 0.7
    by_darkness = 1 + 0.3 * np.maximum(1 - blurred(luma, 2) / 128, 0)
    return blurred(by_texture * by_darkness, 1.5)


def dithered(signal):
    y, x = np.indices(signal.shape)
    top_bits = (2_447_445_414 * y + 3_242_174_889 * x) % 2**32 // 2**16
    return np.floor(signal + top_bits / 2**16)


def marked_picture(host, slots, embedding):
    layout = embedding["layout"]
    if embedding["style"] == "plain":
        return format_1.marked_picture(host, slots, layout, shaped=False)
    peak = np.iinfo(host.dtype).max
    region = format_1.marked_region(host, layout)
    mask = masking(format_1.luma_on_grid(host[region], peak, layout))
    signal = np.zeros(host.shape[:2])
    signal[region] = in_band(slots, layout) * enlarged(format_1.over_its_rms(mask), layout)
    if host.shape[2] == 4:  # more ink is darker
        signal = -signal
    copy = host.astype(float)
    copy[:, :, :3] += dithered(signal)[:, :, None]
    return np.clip(copy, 0, peak)


# 9. Recordings


def band_of_each_bin(edges):
    return np.searchsorted(edges, np.arange(edges[-1]), "right") - 1


def spread(powers, edges):
    """The page's S[P], from frames x bins to frames x bands."""
    bands = np.arange(len(edges) - 1)
    z = bands - bands[:, None] + 0.474
    weights = 10 ** ((15.81 + 7.5 * z - 17.5 * np.sqrt(1 + z * z)) / 10)
    band_totals = powers @ (band_of_each_bin(edges)[:, None] == bands)
    return band_totals @ (weights / weights.sum(axis=0)) / np.diff(edges)


def recording_mask(x, layout):
    """Frames x bands, from the downmix's cells x, which start two frames earlier."""
    edges = layout["edges"]
    bands = np.arange(len(edges) - 1)
    p = x * x + 1e-20
    geometric_mean = np.exp(np.log(p).mean(axis=1))
    flatness_db = 10 * np.log10(geometric_mean / p.mean(axis=1))
    alpha = np.minimum(flatness_db / -60, 1)[:, None]
    offset_db = alpha * (15.5 + bands) + 5.5 * (1 - alpha)
    u = spread(p, edges) / 10 ** (offset_db / 10)
    v = np.min([u[2:], 2 * u[1:-1], 16 * u[:-2]], axis=0)
    return layout["scale"] * np.sqrt(v / (1 + v / layout["ceilings"]))


def marked_recording(host, slots, embedding, subtype, key):
    """The host is samples x channels, with full scale at 1."""
    layout = embedding["layout"]
    if embedding["style"] == "plain":
        return format_1.marked_recording(host, slots, layout, False, subtype, key)
    h = layout["hop"]
    low = layout["low"]
    edges = layout["edges"]
    channels = host.shape[1]

    cells = format_1.mdct_signals(h, 0, layout["high"])
    padded = np.pad(host, [(2 * h, 2 * h), (0, 0)])
    frames = range(-2, layout["frames"])
    x_of_channel = np.array([cells @ padded[(f + 2) * h :][: 2 * h] for f in frames])
    x = x_of_channel @ layout["polarities"] / channels
    mask = recording_mask(x, layout)

    values = format_1.cell_values(slots, layout, key)
    marked_bands = band_of_each_bin(edges)[low:]
    copy = host.copy()
    for c in range(channels):
        channel_mask = mask
        if channels > 1:
            share = spread(x_of_channel[:, :, c] * x, edges) / (spread(x * x, edges) + 1e-20)
            channel_mask = mask * share[:-2]
        for f, frame in enumerate(values * channel_mask[:, marked_bands]):
            copy[f * h : (f + 2) * h, c] += frame @ cells[low:]
    copy[host == 0] = 0
    return format_1.quantised(copy, subtype)


# 10. Video


def video_mask(luma, layout):
    black = layout["black"]
    y = (on_grid(luma, layout) - black) * 255 / (layout["white"] - black)
    fading = np.clip((np.minimum(y, 255 - y) - 2) / 8, 0, 1)
    return enlarged(layout["scale"] * masking(y) * blurred(fading, 1.5), layout)


def summed_motion(layout):
    """The page's M(f), as frames x (down, across)."""
    motion = zlib.decompress(base64.b64decode(layout["motion"]))
    return np.frombuffer(motion, "<i2").reshape(-1, 2).cumsum(axis=0)


def marked_lumas(lumas, slots, embedding, peak, key):
    """Frames x rows x columns x 1."""
    layout = embedding["layout"]
    frames = layout["frames"]
    hold = layout["hold"]
    fade = layout["fade"]
    turns = layout["turns"]
    moved = summed_motion(layout)

    def pattern(p, f):
        values = np.split(slots, turns)[p % turns] * signs(key, f"pattern/{p}", layout["slots"])
        shift = moved[f] - moved[min(p * hold, frames - 1)]
        return np.roll(in_band(values * sqrt(turns / frames), layout), shift, (0, 1))

    marked = []
    for f, luma in enumerate(lumas):
        p, j = divmod(f, hold)
        angle = pi / 2 * max(j + 1 - hold + fade, 0) / (fade + 1)
        signal = cos(angle) * pattern(p, f) + sin(angle) * pattern(p + 1, f)
        if embedding["style"] == "perceptual":
            signal *= video_mask(luma, layout)
        marked.append(np.clip(luma + dithered(signal), 0, peak))
    return np.array(marked)[..., None]


def decoded_lumas(path):
    """Frames x rows x columns."""
    lumas = []
    with av.open(path) as file:
        for frame in file.decode(video=0):
            dtype = "<u2" if "10" in frame.format.name else "u1"
            padded = np.frombuffer(frame.planes[0], dtype).reshape(frame.height, -1)
            lumas.append(padded[:, : frame.width])
    return np.array(lumas, float)


def decoded_soundtracks(path):
    """Each as samples x channels. The tests' files have lossless ones of 16 bits."""
    with av.open(path) as file:
        count = len(file.streams.audio)
    soundtracks = []
    for track in range(count):
        with av.open(path) as file:
            frames = file.decode(audio=track)
            blocks = [frame.to_ndarray().reshape(frame.samples, -1) for frame in frames]
        soundtracks.append(np.concatenate(blocks) / 2**15)
    return soundtracks


def copy_of(folder, number, user):
    """The samples of a user's copy of that host, and then those of its soundtracks."""
    host_folder = folder / f"hosts/{number}"
    record = json.loads((host_folder / "host.json").read_text())
    host = record["host"]
    embedding = record["embedding"]
    code = json.loads((folder / "campaign.json").read_text())["code"]
    campaign_key = bytes.fromhex((folder / "key").read_text())

    word, law = stored_codeword(folder, code, campaign_key, user)
    key = subkey(campaign_key, f"host/{number}")
    slots = slots_of(word, law, code, embedding, key)
    if host["medium"] == "image":
        return [marked_picture(format_1.stored_samples(host_folder, host), slots, embedding)]
    if host["medium"] == "audio":
        samples = format_1.stored_samples(host_folder, host)
        return [marked_recording(samples, slots, embedding, host["subtype"], key)]

    path = host_folder / host["file"]
    peak = 1023 if "10" in host["pixels"] else 255
    parts = [marked_lumas(decoded_lumas(path), slots, embedding, peak, key)]
    tracks = zip(decoded_soundtracks(path), embedding["tracks"], strict=True)
    for i, (samples, track_embedding) in enumerate(tracks):
        track_key = subkey(key, f"track/{i}")
        track_slots = slots_of(word, law, code, track_embedding, track_key)
        parts.append(marked_recording(samples, track_slots, track_embedding, "PCM_16", track_key))
    return parts
