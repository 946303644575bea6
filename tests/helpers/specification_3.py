"""Format 3 from docs/campaigns.md alone, without fpsim. It continues specification_2.py."""

import hashlib
import json
import sqlite3
from contextlib import closing
from itertools import pairwise
from math import cos, pi, sin, sqrt

import av
import numpy as np

from helpers import specification as format_1
from helpers import specification_2 as format_2
from helpers.specification_codes import draws, integers, signs, stream, subkey

# 12. Words that are bound to names


def named_word(key, name, law, code_subkey="code"):
    """`law` has a row for each position, with the chance of each symbol."""
    data = stream(subkey(key, code_subkey), f"name/{name}", 4 * len(law))
    word = []
    for draw, chances in zip(integers(data, 32), law, strict=True):
        symbol = 0
        total = chances[0]
        while symbol < len(chances) - 1 and draw >= round(total * 2**32):
            symbol += 1
            total += chances[symbol]
        word.append(symbol)
    return word


# 13. Video in variants


class VariantHost:
    """The host with that number, in a campaign's folder."""

    def __init__(self, campaign_folder, number):
        self.folder = campaign_folder / f"hosts/{number}"
        self.record = json.loads((self.folder / "host.json").read_text())
        self.code = self.record["variants"]["code"]
        self.record_hash = hashlib.sha256((self.folder / "host.json").read_bytes()).hexdigest()
        self.number = number
        self.campaign_key = bytes.fromhex((campaign_folder / "key").read_text())
        self.key = subkey(self.campaign_key, f"host/{number}")
        with np.load(self.folder / "segments.npz") as arrays:
            self.law = arrays["law"]
            self.starts = arrays["starts"].tolist()

    def numbered_word(self, user):
        code_key = subkey(self.campaign_key, f"segments/{self.number}")
        own_draws = draws(code_key, user, len(self.law), 16)
        edges = np.rint(2**16 * self.law.cumsum(axis=1))
        return [int(np.argmax(draw < row)) for draw, row in zip(own_draws, edges, strict=True)]

    def named_word(self, name):
        return named_word(self.campaign_key, name, self.law, f"segments/{self.number}")

    def _slots(self, variant, embedding, key):
        uniform = [[1 / self.code["q"]] * self.code["q"]]
        return format_2.slots_of([variant], uniform, self.code, embedding, key)

    def lumas(self, word):
        """Frames x rows x columns x 1, before they are encoded."""
        embedding = self.record["embedding"]
        layout = embedding["layout"]
        hold = layout["hold"]
        fade = layout["fade"]
        turns = layout["turns"]
        moved = format_2.summed_motion(layout)
        firsts = []
        for s, end in pairwise(self.starts):
            c = max((2 * (end - s) + hold) // (2 * hold), 1)
            firsts += [s + i * (end - s) // c for i in range(c)]

        def pattern(slots, p, f):
            own_signs = signs(self.key, f"pattern/{p}", layout["slots"])
            values = np.split(slots, turns)[p % turns] * own_signs * sqrt(turns / layout["frames"])
            return np.roll(format_1.in_band(values, layout), moved[f] - moved[firsts[p]], (0, 1))

        lumas = format_2.decoded_lumas(self.folder / self.record["host"]["file"])
        variant_of_frame = np.repeat(word, np.diff(self.starts))
        marked = []
        for p, (first, end) in enumerate(pairwise([*firsts, len(lumas)])):
            slots = self._slots(variant_of_frame[first], embedding, self.key)
            for f in range(first, end):
                angle = pi / 2 * max(fade + 1 - (end - f), 0) / (fade + 1)
                signal = cos(angle) * pattern(slots, p, f)
                if end not in self.starts:
                    signal += sin(angle) * pattern(slots, p + 1, f)
                signal *= format_2.video_mask(lumas[f], layout)
                marked.append(np.clip(lumas[f] + format_2.dithered(signal), 0, 255))
        return np.array(marked)[..., None]

    def soundtracks(self, word):
        """Each as samples x channels, before it is encoded."""
        path = self.folder / self.record["host"]["file"]
        tracks = zip(
            format_2.decoded_soundtracks(path), self.record["embedding"]["tracks"], strict=True
        )
        marked = []
        for i, (x, embedding) in enumerate(tracks):
            key = subkey(self.key, f"track/{i}")
            joins = [-np.inf, *self._joins(path, i), np.inf]
            y = x.copy()
            for variant, (last_join, next_join) in zip(word, pairwise(joins), strict=True):
                slots = self._slots(variant, embedding, key)
                whole = format_2.marked_recording(x, slots, embedding, "PCM_16", key)
                places = np.arange(len(x))
                ramp = np.minimum(places - last_join - 3072, next_join - places - 1024) / 512
                y += np.sin(pi / 2 * np.clip(ramp, 0, 1))[:, None] ** 2 * (whole - x)
            marked.append(format_1.quantised(y, "PCM_16"))
        return marked

    def _joins(self, path, track):
        with av.open(path) as file:
            times = [frame.time for frame in file.decode(video=0)]
        with av.open(path) as file:
            first = next(file.decode(audio=track))
        return [round((times[start] - first.time) * first.rate) for start in self.starts[1:-1]]

    def packets(self, stream_number, word):
        """The bytes of each packet of one stream, in the order of decoding."""
        query = "SELECT * FROM segments WHERE stream = ? AND segment = ? AND variant = ?"
        packets = []
        address = f"file:{self.folder / 'variants.db'}?mode=ro"
        with closing(sqlite3.connect(address, uri=True)) as database:
            for segment, variant in enumerate(word):
                row = database.execute(query, (stream_number, segment, variant)).fetchone()
                checksum, table, data = row[3:]
                label = f"{self.record_hash}/{stream_number}/{segment}/{variant}/{len(table)}/"
                assert checksum == hashlib.sha256(label.encode() + table + data).hexdigest()
                ends = np.frombuffer(table, "<i8").reshape(-1, 5)[:, 0].cumsum().tolist()
                packets += [data[start:end] for start, end in pairwise([0, *ends])]
        return packets

    def file_name(self, label):
        key = subkey(self.campaign_key, f"names/{self.number}/{self.record_hash}")
        return stream(key, f"file/{label}", 16).hex()
