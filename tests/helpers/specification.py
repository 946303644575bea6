"""Format 1's copies from docs/campaigns.md alone: in double precision, and without fpsim.

The headings number that page's sections, and single letters are its own. Sections 1 and 2 are in
specification_codes.py. `code`, `embedding` and `layout` are the tables that a campaign stores.
"""

import json
from itertools import groupby
from math import ceil, pi, sqrt
from statistics import NormalDist

import numpy as np
from scipy import fft

from helpers.specification_codes import permutation, signs, stored_codeword, subkey

# 3. Coordinates and 4. Slots


def modulated(symbol, q, modulation):
    """The numbers that one symbol becomes."""
    if modulation == "gaussian":
        return [NormalDist().inv_cdf((symbol + 0.5) / q)]
    off = {"ook": 0, "antipodal": -1}[modulation]
    places = [1] if q == 2 else range(q)
    return [1 if symbol == place else off for place in places]


def slots_of(word, law, code, embedding, key, m):
    """The m numbers that carry the pilots and a word."""
    forms = [modulated(symbol, code["q"], code["modulation"]) for symbol in range(code["q"])]
    symbol_energies = (np.array(forms) ** 2).sum(axis=1)
    energy = float(np.sum(np.array(law) @ symbol_energies))
    strength = embedding["strength"]
    pilots = embedding["pilots"]
    share = embedding["pilot_share"]

    coordinates = [strength * sqrt(share / pilots)] * pilots
    for symbol in word:
        coordinates += [x * strength * sqrt((1 - share) / energy) for x in forms[symbol]]
    placed = np.zeros(m)
    placed[permutation(key, "coordinates", m)[: len(coordinates)]] = coordinates
    z = fft.idct(placed, norm="ortho")
    return z[permutation(key, "slots", m)] * signs(key, "signs", m)


# 5. Pictures


def by_area(large, small):
    """The matrix that averages `large` pixels down to `small`."""
    edges = np.arange(small + 1) * (large / small)
    starts = np.arange(large)
    overlap = np.minimum(edges[1:, None], starts + 1) - np.maximum(edges[:-1, None], starts)
    return np.maximum(overlap, 0) * small / large


def between_centres(small, large):
    """The matrix that enlarges `small` pixels to `large`."""
    places = (np.arange(large) + 0.5) * small / large - 0.5
    return np.array([np.interp(places, np.arange(small), row) for row in np.eye(small)]).T


def on_grid(plane, layout):
    """A plane of the marked region, averaged down to the grid."""
    down = by_area(plane.shape[0], layout["grid_rows"])
    across = by_area(plane.shape[1], layout["grid_columns"])
    return down @ plane @ across.T


def enlarged(mask, layout):
    """A plane of the grid, enlarged to the marked region."""
    down = between_centres(mask.shape[0], layout["rows"])
    across = between_centres(mask.shape[1], layout["columns"])
    return down @ mask @ across.T


def blurred(plane, sigma):
    """The page's G(sigma)."""
    reach = round(4 * sigma)
    taps = np.exp(-(np.arange(-reach, reach + 1) ** 2) / (2 * sigma**2))
    weights = taps / taps.sum()
    for _direction in ("down", "across"):
        padded = np.pad(plane, [(reach, reach), (0, 0)], mode="reflect")
        rows = len(plane)
        plane = sum(weight * padded[i : i + rows] for i, weight in enumerate(weights)).T
    return plane


def luma_on_grid(region, peak, layout):
    """The page's Y, from 0 to 255. The region is rows x columns x channels, from 0 to `peak`."""
    planes = [on_grid(plane, layout) * 255 / peak for plane in np.moveaxis(region, 2, 0)]
    if len(planes) == 1:
        return planes[0]
    if len(planes) == 4:
        black = planes[3]
        planes = [(255 - ink) * (255 - black) / 255 for ink in planes[:3]]
    red, green, blue = planes
    return 0.299 * red + 0.587 * green + 0.114 * blue


def texture_of(luma):
    """The page's T."""
    detail = blurred(np.abs(luma - blurred(luma, 2)), 1.5)
    padded = np.pad(detail, 2, constant_values=np.inf)
    rows, columns = luma.shape
    shifted = [padded[i : i + rows, j : j + columns] for i, j in np.ndindex(5, 5)]
    return np.min(shifted, axis=0)


def over_its_rms(mask):
    return mask / sqrt(np.mean(mask**2))


def in_band(values, layout):
    """The signal, of the region's size, whose frequencies in the band carry these values."""
    grid_rows = layout["grid_rows"]
    grid_columns = layout["grid_columns"]
    u, v = np.indices((grid_rows, grid_columns)).reshape(2, -1)
    order = np.lexsort((v, u, (u * grid_columns) ** 2 + (v * grid_rows) ** 2))
    band = np.sort(order[layout["skipped"] :][: len(values)])
    spectrum = np.zeros((layout["rows"], layout["columns"]))
    spectrum[u[band], v[band]] = values
    return fft.idctn(spectrum, norm="ortho")


def marked_region(host, layout):
    """The slices of the rows and of the columns that are marked."""
    top = (host.shape[0] - layout["rows"]) // 2
    left = (host.shape[1] - layout["columns"]) // 2
    return np.s_[top : top + layout["rows"], left : left + layout["columns"]]


def marked_picture(host, slots, layout, shaped):
    peak = np.iinfo(host.dtype).max
    region = marked_region(host, layout)
    signal = in_band(slots, layout)
    if shaped:
        texture = texture_of(luma_on_grid(host[region], peak, layout))
        mask = blurred(np.sqrt(1 + 2 * np.minimum(texture, 8)), 1.5)
        signal *= enlarged(over_its_rms(mask), layout)
    if host.shape[2] == 4:  # more ink is darker
        signal = -signal
    copy = host.astype(float)
    copy[region][:, :, :3] += np.rint(signal)[:, :, None]
    return np.clip(copy, 0, peak)


# 6. Recordings


def mdct_signals(h, low, high):
    """Bins x 2h samples: the signals of one frame's cells, for the bins from `low` to `high`."""
    i = np.arange(2 * h) + 0.5
    k = np.arange(low, high)[:, None] + 0.5
    return sqrt(2 / h) * np.sin(pi * i / (2 * h)) * np.cos(pi * (i + h / 2) * k / h)


def cell_values(slots, layout, key):
    """Frames x bins: what each cell carries, before any mask."""
    frames = layout["frames"]
    bins = layout["high"] - layout["low"]
    carried = np.arange(frames * bins) % len(slots)
    values = slots[carried] / np.sqrt(np.bincount(carried))[carried]
    blocks = [signs(key, f"cells/{b}", 256 * bins) for b in range(ceil(frames / 256))]
    cell_signs = np.concatenate(blocks)[: len(values)]
    return (values * cell_signs).reshape(frames, bins)


def recording_mask(channel, cells, layout):
    """Frames x bins."""
    h = layout["hop"]
    padded = np.pad(channel, (h, 3 * h))
    frames = range(-1, layout["frames"] + 1)
    p = np.array([cells @ padded[(f + 1) * h :][: 2 * h] for f in frames]) ** 2
    mirrored = np.pad(p, [(0, 0), (6, 6)], mode="symmetric")
    s = 0
    for i in range(13):
        weight = (1 - np.cos(pi * i / 6)) / 12
        s = s + weight * mirrored[:, i : i + len(cells)]
    v = np.minimum(s[1:-1] + s[2:], 4 * s[:-2]) / 2
    return v ** (3 / 8) * v.mean(axis=1, keepdims=True) ** (1 / 8) / layout["level"]


def silent(channel):
    """Whether each sample is in a run of 65 or more zeros. Beyond its ends, a channel is 0."""
    flags = []
    for is_zero, run in groupby((np.pad(channel, 65) == 0).tolist()):
        length = len(list(run))
        flags += [is_zero and length >= 65] * length
    return np.array(flags[65:-65])


def quantised(samples, subtype):
    if subtype in ("FLOAT", "DOUBLE"):
        return samples
    bits = {"PCM_U8": 8, "PCM_S8": 8, "PCM_24": 24, "PCM_32": 32}.get(subtype, 16)
    step = 2.0 ** (1 - bits)
    return np.clip(np.rint(samples / step) * step, -1, 1 - max(step, 2**-24))


def marked_recording(host, slots, layout, shaped, subtype, key):
    """The host is samples x channels, with full scale at 1."""
    h = layout["hop"]
    cells = mdct_signals(h, layout["low"], layout["high"])
    values = cell_values(slots, layout, key)
    copy = host.copy()
    for c, channel in enumerate(host.T):
        mask = recording_mask(channel, cells, layout) if shaped else 1
        signal = np.zeros(len(channel))
        for f, frame in enumerate(values * mask):
            signal[f * h :][: 2 * h] += frame @ cells
        if shaped:
            signal[silent(channel)] = 0
        copy[:, c] += signal
    return quantised(copy, subtype)


def stored_samples(folder, host):
    """A picture's levels, or a recording with full scale at 1. `host` is the table of that name."""
    samples = np.fromfile(folder / "samples.raw", host["dtype"]).reshape(host["shape"])
    if host["medium"] == "image":
        return samples
    full_scale = 2**15 if host["dtype"] == "<i2" else 1
    return samples.astype(float) / full_scale


def copy_of(folder, user):
    """The samples of a user's copy."""
    record = json.loads((folder / "campaign.json").read_text())
    host = record["host"]
    code = record["code"]
    embedding = record["embedding"]
    layout = embedding["layout"]
    campaign_key = bytes.fromhex((folder / "key").read_text())

    word, law = stored_codeword(folder, code, campaign_key, user)
    key = subkey(campaign_key, "basis")
    slots = slots_of(word, law, code, embedding, key, layout["slots"])
    samples = stored_samples(folder, host)
    if host["medium"] == "image":
        return marked_picture(samples, slots, layout, embedding["shaped"])
    return marked_recording(samples, slots, layout, embedding["shaped"], host["subtype"], key)
