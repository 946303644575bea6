"""A copy made from docs/campaigns.md alone: slowly, in double precision, and without fpsim."""

import hashlib
import json
from fractions import Fraction
from functools import cache
from itertools import groupby
from math import asin, ceil, pi, sin, sqrt
from statistics import NormalDist

import galois
import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from scipy import fft

# 1. Streams


def stream(key, label, size):
    return hashlib.shake_256(b"fpsim/1\0" + key + label.encode()).digest(size)


def subkey(key, name):
    return stream(key, f"key/{name}", 32)


def integers(data, bits):
    size = bits // 8
    return [int.from_bytes(data[i : i + size], "little") for i in range(0, len(data), size)]


def signs(key, label, count):
    data = stream(key, label, count // 8 + 1)
    return np.array([-1 if data[i // 8] >> (7 - i % 8) & 1 else 1 for i in range(count)])


def permutation(key, label, m):
    values = [d >> len(f"{m:b}") for d in integers(stream(key, label, 8 * m), 64)]
    return sorted(range(m), key=lambda i: (values[i], i))


# 2. Codewords


def draws(key, user, count, bits):
    cipher = Cipher(algorithms.AES(stream(key, "codewords", 32)), modes.ECB()).encryptor()
    pairs = (user.to_bytes(8, "little") + b.to_bytes(8, "little") for b in range(count // 8 + 1))
    return integers(b"".join(map(cipher.update, pairs)), bits)[:count]


def keyed(key, user, q, count):
    """A word and its law."""
    bits = 8 if 256 % q == 0 else 16
    chances = np.bincount(np.arange(2**bits) * q // 2**bits) / 2**bits
    return [d * q // 2**bits for d in draws(key, user, count, bits)], [chances] * count


@cache
def field(order):
    (p,), (e,) = galois.factors(order)
    modulus = galois.primitive_poly(p, e, method="min") if e > 1 else None
    return galois.GF(order, irreducible_poly=modulus, compile="python-calculate")


def digits(number, base, count):
    return [number // base**i % base for i in range(count)]


def value(order, coefficients, x):
    gf = field(order)
    return int(sum((gf(c) * gf(x) ** i for i, c in enumerate(coefficients)), gf(0)))


@cache
def affine_lines(r):
    upright = [[c * r + y for y in range(r)] for c in range(r)]
    return upright + [
        [x * r + value(r, [c, s], x) for x in range(r)] for s in range(r) for c in range(r)
    ]


def plane_words(r, truncated):
    lines = [[*line, r * r + i // r] for i, line in enumerate(affine_lines(r))]
    if not truncated:
        lines.append(list(range(r * r, r * r + r + 1)))
    kept = range(r * r + r + (not truncated))
    return [[i, point] for i, line in enumerate(lines) for point in line if point in kept], len(
        kept
    )


def fp2_word(user, l, m):
    d, half = digits((user + m ** (l - 1)) % m**l, m, l), l // 2
    if user < m**l - m ** (l - 1):
        g, f, first = d[:half], d[half:], m * m
    else:
        f, g = d[: half - 1], d[half - 1 :]
        first = m * value(m, g, 0) + value(m, g, 1)
    return [first, *(m * value(m, f, x) + value(m, g, x) for x in range(2, l + 1))]


def from_table(words, q, user, capacity):
    columns = np.array(words[:capacity]).T
    return words[user], [np.bincount(column, minlength=q) / len(column) for column in columns]


def uniform(word, q):
    return word, [np.full(q, 1 / q)] * len(word)


def parse(spec):
    kind, settings = spec.split(":")
    return kind, {s.split("=")[0]: json.loads(s.split("=")[1]) for s in settings.split(",")}


def concatenated(outer, inner, key, user, capacity, t):
    word, law = codeword(*outer, key, user, capacity, t)
    t = 2 if "plane" in outer[0] or outer[0] in ("fp2", "cubic") else t
    t = outer[1]["order"] - 1 if outer[0] == "and-acc" else t
    symbols = len(law[0])
    inners = [codeword(*inner, subkey(key, "inner"), s, symbols, t) for s in range(symbols)]
    spelling, q = np.array([spelt for spelt, _ in inners]), len(inners[0][1][0])
    spelt_law = [np.bincount(column, chances, q) for chances in law for column in spelling.T]
    return spelling[word].ravel().tolist(), spelt_law


def codeword(kind, p, key, user, capacity, t):
    """A user's word, and for each position the chance of each symbol."""
    if kind == "keyed" and p["locator"]:
        head = keyed(subkey(key, "locator"), user // p["group"], p["q"], p["locator"])
        tail = keyed(subkey(key, "tag"), user, p["q"], p["positions"] - p["locator"])
        return head[0] + tail[0], head[1] + tail[1]
    if kind == "keyed":
        return keyed(key, user, p["q"], p["positions"])
    if kind == "gaussian":
        return keyed(key, user, 32, p["length"])
    if kind == "tardos":
        a, n = asin(sqrt(p["cutoff"])), p["length"]
        us = [(d + 0.5) / 2**32 for d in integers(stream(key, "biases", 4 * n), 32)]
        limits = [round(2**16 * sin(a + u * (pi / 2 - 2 * a)) ** 2) for u in us]
        word = [int(d < b) for d, b in zip(draws(key, user, n, 16), limits, strict=True)]
        return word, [np.array([1 - b / 2**16, b / 2**16]) for b in limits]
    if kind in ("orthogonal", "one-hot"):
        return from_table(np.eye(p["length"], dtype=int).tolist(), 2, user, p["length"])
    if kind == "reed-solomon":
        f = digits(user, p["q"], ceil(p["l"] / t))
        return uniform([value(p["q"], f, x) for x in range(p["l"])], p["q"])
    if kind == "cubic":
        cube = int(field(2 ** p["l"])(user) ** 3)
        return uniform(digits(user, 2, p["l"]) + digits(cube, 2, p["l"]), 2)
    if kind == "fp2":
        return uniform(fp2_word(user, p["l"], p["m"]), p["m"] ** 2 + 1)
    if kind == "and-acc":
        r = p["order"]
        words = [[int(i not in line) for i in range(r * r)] for line in affine_lines(r)]
        return from_table(words, 2, user, capacity)
    if kind in ("plane", "truncated-plane"):
        return from_table(*plane_words(p["order"], kind != "plane"), user, capacity)
    if kind == "concatenated":
        return concatenated(parse(p["outer"]), parse(p["inner"]), key, user, capacity, t)
    plane, inner = kind.rsplit("-", 1)
    inner = {"rs": "reed-solomon", "fp2": "fp2"}[inner]
    return concatenated((plane, p), (inner, p), key, user, capacity, t)


# 3. Coordinates and 4. Slots


def modulated(symbol, q, modulation):
    if modulation == "gaussian":
        return [NormalDist().inv_cdf((symbol + 0.5) / q)]
    off = {"ook": 0, "antipodal": -1}[modulation]
    return [1 if symbol == place else off for place in ([1] if q == 2 else range(q))]


def slots_of(word, law, code, embedding, key):
    forms = [modulated(s, code["q"], code["modulation"]) for s in range(code["q"])]
    energy = float(np.sum(np.array(law) @ (np.array(forms) ** 2).sum(axis=1)))
    strength, pilots, share = (embedding[name] for name in ("strength", "pilots", "pilot_share"))
    coordinates = [strength * sqrt(share / pilots)] * pilots
    coordinates += [x * strength * sqrt((1 - share) / energy) for s in word for x in forms[s]]
    m = embedding["layout"]["slots"]
    placed = np.zeros(m)
    placed[permutation(key, "coordinates", m)[: len(coordinates)]] = coordinates
    return fft.idct(placed, norm="ortho")[permutation(key, "slots", m)] * signs(key, "signs", m)


# 5. Pictures


def by_area(large, small):
    """The matrix that averages `large` pixels down to `small`."""
    edges = np.arange(small + 1) * float(Fraction(large, small))
    starts = np.arange(large)
    overlap = np.minimum(edges[1:, None], starts + 1) - np.maximum(edges[:-1, None], starts)
    return np.maximum(overlap, 0) * small / large


def between_centres(small, large):
    """The matrix that enlarges `small` pixels to `large`."""
    places = (np.arange(large) + 0.5) * small / large - 0.5
    return np.array([np.interp(places, np.arange(small), row) for row in np.eye(small)]).T


def blurred(picture, sigma):
    reach = round(4 * sigma)
    taps = np.exp(-(np.arange(-reach, reach + 1) ** 2) / (2 * sigma**2))
    for _ in "down", "across":
        padded = np.pad(picture, [(reach, reach), (0, 0)], mode="reflect")
        picture = sum(w * padded[i : i + len(picture)] for i, w in enumerate(taps / taps.sum())).T
    return picture


def picture_mask(region, peak, grid):
    down, across = by_area(region.shape[0], grid[0]), by_area(region.shape[1], grid[1])
    planes = [down @ region[:, :, c] @ across.T * 255 / peak for c in range(region.shape[2])]
    if len(planes) == 4:
        planes = [(255 - ink) * (255 - planes[3]) / 255 for ink in planes[:3]]
    y = planes[0] if len(planes) == 1 else 0.299 * planes[0] + 0.587 * planes[1] + 0.114 * planes[2]
    padded = np.pad(blurred(np.abs(y - blurred(y, 2)), 1.5), 2, constant_values=np.inf)
    texture = np.min([padded[i:, j:][: grid[0], : grid[1]] for i in range(5) for j in range(5)], 0)
    mask = blurred(np.sqrt(1 + 2 * np.minimum(texture, 8)), 1.5)
    mask /= sqrt(np.mean(mask**2))
    return (
        between_centres(grid[0], len(region)) @ mask @ between_centres(grid[1], region.shape[1]).T
    )


def marked_picture(host, slots, layout, shaped):
    rows, columns, grid = (
        layout["rows"],
        layout["columns"],
        (layout["grid_rows"], layout["grid_columns"]),
    )
    u, v = np.indices(grid).reshape(2, -1)
    order = np.lexsort((v, u, (u * grid[1]) ** 2 + (v * grid[0]) ** 2))
    band = np.sort(order[layout["skipped"] :][: len(slots)])
    spectrum = np.zeros((rows, columns))
    spectrum[u[band], v[band]] = slots
    signal = fft.idctn(spectrum, norm="ortho")

    copy, peak = host.astype(float), np.iinfo(host.dtype).max
    region = copy[(len(host) - rows) // 2 :, (host.shape[1] - columns) // 2 :][:rows, :columns]
    if shaped:
        signal *= picture_mask(region, peak, grid)
    region[:, :, :3] += np.rint(signal)[:, :, None] * (-1 if host.shape[2] == 4 else 1)
    return np.clip(copy, 0, peak)


# 6. Recordings


def recording_mask(channel, cells, layout):
    h, frames = layout["hop"], layout["frames"]
    padded = np.pad(channel, (h, 3 * h))
    p = np.array([cells @ padded[(f + 1) * h :][: 2 * h] for f in range(-1, frames + 1)]) ** 2
    mirrored = np.pad(p, [(0, 0), (6, 6)], mode="symmetric")
    s = sum((1 - np.cos(pi * i / 6)) / 12 * mirrored[:, i : i + len(cells)] for i in range(13))
    v = np.minimum(s[1:-1] + s[2:], 4 * s[:-2]) / 2
    return v ** (3 / 8) * v.mean(axis=1, keepdims=True) ** (1 / 8) / layout["level"]


def silent(channel):
    runs = [(zero, len(list(run))) for zero, run in groupby(np.pad(channel, 65) == 0)]
    return np.concatenate([np.full(n, zero and n >= 65) for zero, n in runs])[65:-65]


def marked_recording(host, slots, layout, shaped, subtype, key):
    h, frames = layout["hop"], layout["frames"]
    i, k = np.arange(2 * h) + 0.5, np.arange(layout["low"], layout["high"])[:, None] + 0.5
    cells = sqrt(2 / h) * np.sin(pi * i / (2 * h)) * np.cos(pi * (i + h / 2) * k / h)
    carried = np.arange(frames * len(cells)) % len(slots)
    blocks = [signs(key, f"cells/{b}", 256 * len(cells)) for b in range(ceil(frames / 256))]
    values = slots[carried] / np.sqrt(np.bincount(carried))[carried]
    values = (values * np.concatenate(blocks)[: len(values)]).reshape(frames, -1)

    copy = host.copy()
    for c, channel in enumerate(host.T):
        mask = recording_mask(channel, cells, layout) if shaped else 1
        signal = np.zeros(len(channel))
        for f, frame in enumerate(values * mask):
            signal[f * h :][: 2 * h] += frame @ cells
        copy[:, c] += signal * ~silent(channel) if shaped else signal
    if subtype in ("FLOAT", "DOUBLE"):
        return copy
    step = 2.0 ** (1 - {"PCM_U8": 8, "PCM_S8": 8, "PCM_24": 24, "PCM_32": 32}.get(subtype, 16))
    return np.clip(np.rint(copy / step) * step, -1, 1 - max(step, 2**-24))


def copy_of(folder, user):
    record = json.loads((folder / "campaign.json").read_text())
    host, code, embedding = record["host"], record["code"], record["embedding"]
    key = bytes.fromhex((folder / "key").read_text())
    if code["parameters"] is None:
        words = np.load(folder / "codebook.npz")["words"].tolist()
        word, law = from_table(words, code["q"], user, code["capacity"])
    else:
        given = subkey(key, "code"), user, code["capacity"], code["colluders"]
        word, law = codeword(code["kind"], code["parameters"], *given)
    key = subkey(key, "basis")
    slots = slots_of(word, law, code, embedding, key)
    samples = np.fromfile(folder / "samples.raw", host["dtype"]).reshape(host["shape"])
    if host["medium"] == "image":
        return marked_picture(samples, slots, embedding["layout"], embedding["shaped"])
    samples = samples.astype(float) / (2**15 if host["dtype"] == "<i2" else 1)
    return marked_recording(
        samples, slots, embedding["layout"], embedding["shaped"], host["subtype"], key
    )
