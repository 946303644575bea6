"""A watermark from a plugin in a trial. A codeword goes in as bits, and comes back as values."""

import inspect
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from fpsim.codes import Code
from fpsim.distortion import mean_square_error, quality, quality_db
from fpsim.embedding.watermarks import WATERMARKS, Watermark
from fpsim.errors import InputError, require
from fpsim.experiments.channels.media import KeyedWatermark, MediaChannel
from fpsim.experiments.config import EmbeddingConfig
from fpsim.keys import Key
from fpsim.media import Media
from fpsim.medium import medium_of
from fpsim.modulation import Modulation
from fpsim.tracing import Observation, observe_array

_SAMPLED_COPIES = 4  # from which `worst_db` is taken
_MEASURING_KEY = Key.from_seed("registered watermark")  # for the copy that sets the noise's scale


class RegisteredChannel(MediaChannel):
    """Runs the class that `register_watermark` was given, and checks all that it returns.

    One instance embeds and another reads, so that no instance which reads has seen a codeword.
    """

    def __init__(self, host: Media, config: EmbeddingConfig) -> None:
        self.host = host
        self._name = config.kind
        self._embedder = _construct(config)
        self._reader = _construct(config)
        self._distortion_by_length: dict[int, float] = {}
        capacity = self._embedder.capacity(host)
        require(
            isinstance(capacity, Integral) and capacity >= 1,
            f"the {self._name} watermark has a capacity of {capacity!r} bits in this host; "
            "it must be a whole number above 0",
        )
        self.room = int(capacity)

    def watermark(self, code: Code, key: Key) -> KeyedWatermark:
        require(
            code.modulation != "gaussian",
            f"the {self._name} watermark carries bits, and {code} has none; use tardos",
        )
        count = code.n * Modulation("ook", code.q).width
        require(
            count <= self.room,
            f"the {self._name} watermark holds {self.room:,} bits in this host, and {code} needs "
            f"{count:,}; use a shorter code or a larger host",
        )
        # The trial's own key also draws the code and the coalition, which a reader must not learn.
        watermark_key = key.derive("watermark")
        return KeyedWatermark(
            embed=partial(self._embed_word, code, watermark_key),
            detect=partial(self._read, code, watermark_key, count),
            distortion=self._typical_distortion(count),
        )

    def copy_quality(self, code: Code, key: Key) -> dict[str, float]:
        watermark = self.watermark(code, key)
        copies = [watermark.embed(code[user]) for user in range(min(code.size, _SAMPLED_COPIES))]
        watermark.detect(copies[0])  # so that a faulty `read` shows before any trial
        worst_db = min(quality_db(self.host, copy) for copy in copies)
        return quality(self.host, copies[0], perceptual=True) | {"worst_db": worst_db}

    def _typical_distortion(self, count: int) -> float:
        """That of a copy with so many random bits."""
        if count not in self._distortion_by_length:
            bits = _MEASURING_KEY.rng("bits").integers(2, size=count)
            first_block = next(self.host.blocks()).copy()
            copy = self._embed_bits(bits, _MEASURING_KEY)
            require(
                np.array_equal(first_block, next(self.host.blocks())),
                f"the {self._name} watermark changed the host; work on a copy of its samples",
            )
            self._distortion_by_length[count] = mean_square_error(self.host, copy)
        return self._distortion_by_length[count]

    def _embed_word(self, code: Code, key: Key, word: np.ndarray) -> Media:
        bits = Modulation("ook", code.q).modulate(word).astype(int)
        return self._embed_bits(bits, key)

    def _embed_bits(self, bits: np.ndarray, key: Key) -> Media:
        copy = self._embedder.embed(self.host, bits, key)
        require(
            getattr(copy, "sampling", None) == self.host.sampling,
            f"the {self._name} watermark's embed must return {medium_of(self.host).noun} of the "
            "host's size and depth; use host.with_samples(values)",
        )
        return copy

    def _read(self, code: Code, key: Key, count: int, suspect: Media) -> Observation:
        values = self._reader.read(suspect, self.host, key, count)
        noise = None
        if isinstance(values, tuple) and len(values) == 2 and np.ndim(values[0]):
            values, noise = values
        require(
            np.shape(values) == (count,),
            f"the {self._name} watermark's read must return {count:,} values, with NaN for those "
            "that it cannot read",
        )
        try:
            return observe_array(code, values, noise)
        except InputError as error:
            raise InputError(f"the {self._name} watermark's read is at fault: {error}") from None


def _construct(config: EmbeddingConfig) -> Watermark:
    watermark_class = WATERMARKS[config.kind]
    parameters: dict[str, Any] = WATERMARKS.checked(config.kind, config.parameters)
    try:
        inspect.signature(watermark_class).bind(**parameters)
    except TypeError as error:
        raise InputError(f"the {config.kind} watermark is {error}; set it in [embedding]") from None
    return watermark_class(**parameters)
