"""Files of any medium: content decides the format, and a write is whole or it fails."""

import os
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers.files import size_limit
from PIL import Image as Pillow

import fpsim
from fpsim.medium import medium_named
from fpsim.pictures import Image

CUTS = (0.01, 0.5, 0.9, 0.999)


def variants(small_photo, music):
    music = music.resampled(48_000)
    deep = Image(small_photo.samples.astype(np.uint16) * 257)
    surround = replace(
        music.with_samples(np.tile(music.samples[:30_000], 2)), speakers=("FL", "FR", "BL", "BR")
    )
    yield from ((small_photo, extension) for extension in medium_named("image").formats)
    yield from ((deep, extension) for extension in ("png", "tiff", "heic"))
    yield from ((music, extension) for extension in medium_named("audio").formats)
    yield from ((surround, extension) for extension in ("wav", "flac", "aiff"))


def test_content_decides_the_format(cli, music, small_photo):
    for media, real, wrong in ((music, "a.flac", "a.png"), (small_photo, "b.png", "b.raw")):
        fpsim.save(media, real)
        Path(real).rename(wrong)
        assert cli.json("inspect", wrong)["format"] == real[2:].upper()


@pytest.mark.parametrize("name", ["h.png", "h.jpg", "h.webp", "h.tiff", "h.wav", "h.flac"])
def test_truncated_hosts_are_refused(cli, music, small_photo, name):
    fpsim.save(music if name in ("h.wav", "h.flac") else small_photo, name)
    Path(name).write_bytes(Path(name).read_bytes()[: Path(name).stat().st_size // 2])
    cli.refuses(f"init c --host {name} --users 5 --colluders 2", saying="damaged")


def test_animations_and_oversized_files_are_refused(cli, small_photo):
    frame = Pillow.fromarray(small_photo.samples)
    frame.save("a.gif", save_all=True, append_images=[frame.rotate(90)])
    cli.refuses("inspect a.gif", saying="animation")
    frame.save("huge.png")
    data = bytearray(Path("huge.png").read_bytes())
    data[16:24] = struct.pack(">II", 13_000, 13_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    Path("huge.png").write_bytes(data)
    cli.refuses("inspect huge.png", saying="megapixels")
    soundfile.write("long.wav", np.zeros(7 * 3600), 1)
    cli.refuses("inspect long.wav", saying="hours")


def test_every_format_is_written_whole_or_not_at_all(cli, small_photo, music):
    for media, extension in variants(small_photo, music):
        fpsim.save(media, path := Path(f"file.{extension}"))
        good = path.read_bytes()
        for cut in CUTS:
            with size_limit(cut * len(good)), pytest.raises(OSError, match="too large"):
                fpsim.save(media, path)
            assert path.read_bytes() == good and os.listdir() == [path.name], (extension, cut)
        path.unlink()
