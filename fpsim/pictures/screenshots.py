"""A picture as it is captured from a screen: in a page, or as a frame of video."""

import numpy as np
from PIL import Image as Pillow
from PIL import ImageDraw

from fpsim.errors import require
from fpsim.pictures.image import Image
from fpsim.pictures.io.files import to_pillow

_PAGE, _MARGIN = (1920, 1080), 20  # pixels
_FONT_SIZE, _LINE = 16, 22
_WORDS = ("News", "the", "weather", "of", "Subscribe", "market", "and", "2031", "review", "a")
_WORDS_IN_A_LINE = 60
_BANNERS, _BANNER, _BLOTCHES = 6, (360, 220), (9, 14, 3)  # other pictures: their size and colours
_LARGEST_FRAME = 16_384  # pixels along a side, in x264


def _rgb(image: Image) -> Pillow.Image:
    """Over white, as a browser shows it."""
    picture = to_pillow(image.without_ink()).convert("RGBA")
    return Pillow.alpha_composite(Pillow.new("RGBA", picture.size, "white"), picture).convert("RGB")


def in_a_page(image: Image, width: int, rng: np.random.Generator) -> Image:
    """At that width and a random place, in a full-HD page of text and other pictures."""
    page = Pillow.new("RGB", _PAGE, "white")
    for top in range(0, _PAGE[1], _LINE):
        line = " ".join(rng.choice(_WORDS, _WORDS_IN_A_LINE))
        ImageDraw.Draw(page).text((_MARGIN, top), line, "black", font_size=_FONT_SIZE)
    height = max(1, round(width * image.shape[0] / image.shape[1]))
    require(height <= _PAGE[1], f"page:{width} is taller than the page; use a smaller width")
    blotches = (
        Pillow.fromarray(rng.integers(0, 256, _BLOTCHES, np.uint8)) for _ in range(_BANNERS)
    )
    banners = [blotch.resize(_BANNER, Pillow.Resampling.BICUBIC) for blotch in blotches]
    for picture in [*banners, _rgb(image).resize((width, height), Pillow.Resampling.LANCZOS)]:
        left, top = rng.integers(np.subtract(_PAGE, picture.size) + 1).tolist()
        page.paste(picture, (left, top))
    return Image(np.asarray(page))


def through_h264(image: Image, crf: float) -> Image:
    """One key frame from x264, with chroma at half size."""
    import av

    rows, columns = image.shape[:2]
    require(
        max(rows, columns) <= _LARGEST_FRAME, f"h264 takes sides of up to {_LARGEST_FRAME:,} pixels"
    )
    even = np.pad(np.asarray(_rgb(image)), [(0, rows % 2), (0, columns % 2), (0, 0)], mode="edge")
    encoder = av.CodecContext.create("libx264", "w")
    encoder.height, encoder.width, encoder.pix_fmt = *even.shape[:2], "yuv420p"
    encoder.options, encoder.thread_count = {"crf": f"{crf:g}"}, 1
    packets = [*encoder.encode(av.VideoFrame.from_ndarray(even, "rgb24")), *encoder.encode(None)]
    decoder = av.CodecContext.create("h264", "r")
    (frame,) = (frame for packet in [*packets, None] for frame in decoder.decode(packet))
    return Image(np.ascontiguousarray(frame.to_ndarray(format="rgb24")[:rows, :columns]))
