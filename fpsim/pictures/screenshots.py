"""Simulates a picture's capture from a screen: within a web page, or as a frame of video."""

import numpy as np
from PIL import Image as Pillow
from PIL import ImageDraw

from fpsim.errors import require
from fpsim.pictures.image import Image
from fpsim.pictures.io.files import to_pillow

# The page and its text. Lengths are in pixels.
_PAGE_WIDTH = 1920
_PAGE_HEIGHT = 1080
_LEFT_MARGIN = 20
_FONT_SIZE = 16
_LINE_HEIGHT = 22
_WORDS = ("News", "the", "weather", "of", "Subscribe", "market", "and", "2031", "review", "a")
_WORDS_PER_LINE = 60  # enough to fill the page's width

# Banners are the other pictures in the page. Each is a few random colours, smoothly enlarged.
_BANNERS = 6
_BANNER_SIZE = (360, 220)  # width and height
_BANNER_COLOURS_SHAPE = (9, 14, 3)  # rows x columns x RGB

_X264_LONGEST_SIDE = 16_384  # pixels


def paste_into_page(image: Image, width: int, rng: np.random.Generator) -> Image:
    """A full-HD page of text and banners, with the picture on top, that wide, at a random place."""
    page = _page_of_text(rng)
    height = max(1, round(width * image.shape[0] / image.shape[1]))
    require(height <= _PAGE_HEIGHT, f"page:{width} is taller than the page; use a smaller width")
    pictures = [_random_banner(rng) for _ in range(_BANNERS)]
    pictures.append(_over_white(image).resize((width, height), Pillow.Resampling.LANCZOS))
    for picture in pictures:
        spare_room = np.subtract(page.size, picture.size)
        left, top = rng.integers(spare_room + 1).tolist()
        page.paste(picture, (left, top))
    return Image(np.asarray(page))


def _page_of_text(rng: np.random.Generator) -> Pillow.Image:
    page = Pillow.new("RGB", (_PAGE_WIDTH, _PAGE_HEIGHT), "white")
    for top in range(0, _PAGE_HEIGHT, _LINE_HEIGHT):
        line = " ".join(rng.choice(_WORDS, _WORDS_PER_LINE))
        ImageDraw.Draw(page).text((_LEFT_MARGIN, top), line, "black", font_size=_FONT_SIZE)
    return page


def _random_banner(rng: np.random.Generator) -> Pillow.Image:
    colours = rng.integers(0, 256, _BANNER_COLOURS_SHAPE, np.uint8)
    return Pillow.fromarray(colours).resize(_BANNER_SIZE, Pillow.Resampling.BICUBIC)


def _over_white(image: Image) -> Pillow.Image:
    """The picture in RGB, with white behind what is transparent, as a browser shows it."""
    picture = to_pillow(image.without_ink()).convert("RGBA")
    background = Pillow.new("RGBA", picture.size, "white")
    return Pillow.alpha_composite(background, picture).convert("RGB")


def recompress_as_h264(image: Image, crf: float) -> Image:
    """The picture after x264 has coded it as one key frame, with chroma at half size (4:2:0)."""
    rows, columns = image.shape[:2]
    require(
        max(rows, columns) <= _X264_LONGEST_SIDE,
        f"h264 takes sides of up to {_X264_LONGEST_SIDE:,} pixels",
    )
    to_even_sides = [(0, rows % 2), (0, columns % 2), (0, 0)]  # which 4:2:0 needs
    padded = np.pad(np.asarray(_over_white(image)), to_even_sides, mode="edge")
    decoded = _encode_and_decode(padded, crf)
    return Image(np.ascontiguousarray(decoded[:rows, :columns]))


def _encode_and_decode(rgb: np.ndarray, crf: float) -> np.ndarray:
    """Passes rows x columns x 3 of uint8 through H.264, in memory."""
    import av

    encoder = av.CodecContext.create("libx264", "w")
    encoder.height, encoder.width = rgb.shape[:2]
    encoder.pix_fmt = "yuv420p"
    encoder.options = {"crf": f"{crf:g}"}
    encoder.thread_count = 1
    # None flushes a codec.
    packets = encoder.encode(av.VideoFrame.from_ndarray(rgb, "rgb24")) + encoder.encode(None)

    decoder = av.CodecContext.create("h264", "r")
    frames = []
    for packet in [*packets, None]:
        frames += decoder.decode(packet)
    (frame,) = frames
    return frame.to_ndarray(format="rgb24")
