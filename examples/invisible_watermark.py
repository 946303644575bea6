"""Adapters for two blind watermarks of the package invisible-watermark: dwtDctSvd and RivaGAN.

They need neither PyTorch nor a second OpenCV, so install the package without its dependencies:

    pip install --no-deps invisible-watermark
    pip install PyWavelets onnxruntime

`fpsim run examples/scorecard-rivals.toml` then puts both through the scorecard's edits.
"""

import sys
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

import numpy as np

import fpsim

LEAST_PIXELS = 256 * 256  # the package refuses a smaller picture
RIVAGAN_BITS = 32
KEPT_COPIES = 64  # embedding is slow and uses no key, so a copy serves again for the same bits


@fpsim.register_watermark("dwt-dct-svd")
class DwtDctSvd:
    """Quantises a singular value in each 8 x 8 block of the chroma, and repeats the bits.

    The more `bits` it carries, the fewer blocks vote on each.
    """

    def __init__(self, bits: int = 512):
        self._bits = bits
        self._package = import_package()
        self._cached_copy = lru_cache(KEPT_COPIES)(self._make_copy)

    def capacity(self, host):
        check_host(host)
        return self._bits

    def embed(self, host, bits, key):
        return self._cached_copy(host, tuple(bits))

    def _make_copy(self, host, bits):
        encoder = self._package.WatermarkEncoder()
        encoder.set_watermark("bits", bits)
        return host.with_samples(encoder.encode(to_bgr(host), "dwtDctSvd")[:, :, ::-1])

    def read(self, suspect, host, key, count):
        rows, columns, _ = suspect.shape
        if rows * columns < LEAST_PIXELS:
            return np.full(count, np.nan)
        return self._package.WatermarkDecoder("bits", count).decode(to_bgr(suspect), "dwtDctSvd")


@fpsim.register_watermark("rivagan")
class RivaGan:
    """A neural watermark of 32 bits. The package's wheel holds its two networks, as ONNX files."""

    def __init__(self):
        self._encoder = load_network("rivagan_encoder.onnx")
        self._decoder = load_network("rivagan_decoder.onnx")
        self._cached_copy = lru_cache(KEPT_COPIES)(self._make_copy)

    def capacity(self, host):
        check_host(host)
        return RIVAGAN_BITS

    def embed(self, host, bits, key):
        return self._cached_copy(host, tuple(bits))

    def _make_copy(self, host, bits):
        message = np.zeros((1, RIVAGAN_BITS), np.float32)
        message[0, : len(bits)] = bits
        (clip,) = self._encoder.run(None, {"frame": to_clip(host), "data": message})
        bgr = np.moveaxis(clip[0, :, 0], 0, 2)
        return host.with_samples((bgr[:, :, ::-1] + 1) * 127.5)

    def read(self, suspect, host, key, count):
        (logits,) = self._decoder.run(None, {"frame": to_clip(suspect)})
        return 1 / (1 + np.exp(-logits[0, :count]))


def check_host(host):
    is_rgb = host.medium == "image" and host.shape[2] == 3 and host.samples.dtype == np.uint8
    if not is_rgb or host.shape[0] * host.shape[1] < LEAST_PIXELS:
        raise fpsim.InputError("this watermark needs an 8-bit RGB picture of 256 x 256 or more")


def to_bgr(picture):
    """Its samples as OpenCV holds them. A grey picture gets three equal channels."""
    rows, columns, _ = picture.shape
    return np.broadcast_to(picture.samples, (rows, columns, 3))[:, :, ::-1].copy()


def to_clip(picture):
    """The networks take videos, as clips x channels x frames x rows x columns from -1 to 1."""
    channels_first = np.moveaxis(to_bgr(picture), 2, 0)
    return channels_first[None, :, None].astype(np.float32) / 127.5 - 1


def require_packages(*names):
    if not all(map(find_spec, names)):
        raise fpsim.InputError(
            "a package is missing; run `pip install --no-deps invisible-watermark` and "
            "`pip install PyWavelets onnxruntime`"
        )


def load_network(name):
    require_packages("imwatermark", "onnxruntime")
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # trials already run in parallel
    folder = Path(find_spec("imwatermark").origin).parent
    return onnxruntime.InferenceSession(folder / name, options)


def import_package():
    """The package imports PyTorch, which dwtDctSvd never calls, so an empty module stands in."""
    require_packages("imwatermark", "pywt")
    lacks_torch = not find_spec("torch")
    if lacks_torch:
        sys.modules["torch"] = ModuleType("torch")
    try:
        import imwatermark
    finally:
        if lacks_torch:
            del sys.modules["torch"]
    return imwatermark
