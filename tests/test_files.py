"""Hosts as people have them: a copy opens like its host, and traces."""

import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import soundfile
import tifffile
from PIL import Image as Pillow
from PIL import ImageCms, ImageDraw, ImageOps

import fpsim
from fpsim.recordings import Audio

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def issue(cli, host, *options, strength=None):
    """At a set strength, since the search for one takes longer than all the rest."""
    usual = "--snr 30" if fpsim.load(host).medium == "audio" else "--psnr 42"
    cli(
        f"init c --host {host} --users 9 --colluders 2 --seed 1 {usual if strength is None else strength}"
    )
    (copy,) = cli.json("embed c --user 7 --out out", *options)["copies"]
    assert cli.accused("c", copy["file"]) == [7]
    return Path(copy["file"])


@pytest.mark.parametrize(
    "name, mode, copy_name, copy_mode",
    [("h.png", "L", "7.png", "L"), ("h.png", "LA", "7.png", "LA"), ("h.png", "P", "7.png", "RGB"),
     ("h.png", "RGBA", "7.png", "RGBA"), ("h.jpg", "RGB", "7.png", "RGB"),
     ("h.jpg", "CMYK", "7.tiff", "CMYK"), ("h.webp", "RGBA", "7.webp", "RGBA"),
     ("h.tiff", "RGB", "7.tiff", "RGB"), ("h.bmp", "RGB", "7.bmp", "RGB"), ("h.avif", "RGB", "7.png", "RGB")],
)  # fmt: skip
def test_picture_formats(cli, small_photo, name, mode, copy_name, copy_mode):
    host = Pillow.fromarray(small_photo.samples).convert(mode)
    if "A" in mode:
        host.putalpha(Pillow.linear_gradient("L").resize(host.size))
    host.save(name, icc_profile=PROFILE)
    path = issue(cli, name)
    host, copy = Pillow.open(name), Pillow.open(path)
    assert (path.name, copy.mode, copy.size) == (copy_name, copy_mode, host.size)
    assert copy.info.get("icc_profile") == host.info.get("icc_profile")
    if "A" in mode:
        assert copy.getchannel("A") == host.getchannel("A")
    difference = np.asarray(copy.convert("RGB"), float) - np.asarray(host.convert("RGB"))
    assert 1 < difference.std() < 3


@pytest.mark.parametrize("extension", ["jpg", "webp", "avif", "heic"])
def test_lossy_copies_trace_and_can_be_hosts(cli, small_photo, extension):
    fpsim.save(small_photo, f"h.{extension}")
    assert (
        fpsim.load(issue(cli, f"h.{extension}", "--format", extension)).shape == small_photo.shape
    )


@pytest.mark.parametrize(
    "options, name",
    [("", "PNG48:h.png"), ("-alpha set -channel A -fx 0.4+i/w/2", "PNG64:h.png"),
     ("-colorspace gray -define png:bit-depth=16", "h.png"), ("-compress lzw", "h.tiff"),
     ("-colorspace cmyk -compress zip", "h.tiff"), ("-orient right-top -compress zip", "h.tiff"),
     ("-orient left-bottom -compress lzw", "h.tiff")],
)  # fmt: skip
def test_16_bit_pictures_keep_their_depth(cli, tool, photo, options, name):
    fpsim.save(photo, "source.png")
    tool(f"convert source.png -resize 200x150! -depth 16 {options} {name}")
    name = name.split(":")[-1]
    path = issue(cli, name)
    assert tool(f"identify -format %z,%[channels] {path}") == tool(
        f"identify -format %z,%[channels] {name}"
    )
    host, copy = (
        np.frombuffer(tool(f"convert {file} -auto-orient -colorspace sRGB -depth 16 rgba:-"), "u2")
        for file in (name, path)
    )
    assert np.array_equal(host[3::4], copy[3::4]) and (copy % 257).any()
    assert 100 < (copy.astype(float) - host).std() < 800


def test_16_bit_copies_keep_their_profile(cli, small_photo):
    tifffile.imwrite("h.tiff", small_photo.samples.astype(np.uint16) * 256, iccprofile=PROFILE)
    assert Pillow.open(issue(cli, "h.tiff", "--format", "png")).info["icc_profile"] == PROFILE


def test_the_way_up_is_kept_and_location_is_not(cli, small_photo):
    exif = Pillow.Exif()
    exif[0x0112] = 6
    exif.get_ifd(0x8825)[2] = (48.0, 51.0, 30.0)
    Pillow.fromarray(small_photo.samples[:150]).save(
        "h.jpg", exif=exif, comment="private", quality=95
    )
    copy = Pillow.open(issue(cli, "h.jpg", "--format", "jpg"))
    upright = ImageOps.exif_transpose(Pillow.open("h.jpg"))
    assert (np.asarray(ImageOps.exif_transpose(copy), float) - np.asarray(upright)).std() < 5
    assert not copy.getexif() and "comment" not in copy.info


def page():
    picture = Pillow.new("L", (600, 800), 255)
    for line in range(6):
        ImageDraw.Draw(picture).text(
            (40, 40 + 30 * line), f"Clause {line}: keep this to yourself.", font_size=20
        )
    return picture


def screenshot():
    picture = Pillow.new("RGB", (800, 500), (240, 240, 240))
    ImageDraw.Draw(picture).rectangle((0, 0, 800, 40), (30, 60, 200))
    picture.paste(page().crop((0, 0, 600, 300)), (100, 100))
    return picture


def sky():
    return Pillow.fromarray(
        (np.random.default_rng(0).random((400, 400)) > 0.999).astype(np.uint8) * 255
    )


@pytest.mark.parametrize("make", [page, screenshot, pytest.param(sky, marks=pytest.mark.slow)])
def test_hard_pictures(cli, make):
    make().save("h.png")
    cli("init c --host h.png --users 1000 --colluders 3 --seed 1")
    cli("embed c --user 1 --user 2 --user 3 --out .")
    cli("attack 1.png 2.png 3.png --then jpeg:85 --out leak.jpg")
    assert cli.accused("c", "leak.jpg") == [1, 2, 3]


@pytest.mark.parametrize(
    "name, subtype, rate, channels, copy_name, copy_subtype",
    [("h.wav", "PCM_U8", 8000, 1, "7.wav", "PCM_U8"), ("h.wav", "PCM_24", 96_000, 6, "7.wav", "PCM_24"),
     ("h.wav", "PCM_32", 22_050, 2, "7.wav", "PCM_32"), ("h.wav", "FLOAT", 48_000, 2, "7.wav", "FLOAT"),
     ("h.flac", "PCM_24", 44_100, 2, "7.flac", "PCM_24"), ("h.aiff", "PCM_16", 11_025, 1, "7.aiff", "PCM_16"),
     ("h.ogg", "VORBIS", 44_100, 2, "7.flac", "PCM_16"), ("h.ogg", "OPUS", 48_000, 1, "7.flac", "PCM_16"),
     ("h.mp3", "MPEG_LAYER_III", 44_100, 2, "7.flac", "PCM_16")],
)  # fmt: skip
def test_audio_formats(cli, music, name, subtype, rate, channels, copy_name, copy_subtype):
    soundfile.write(name, np.tile(music.resampled(rate).samples, 3)[:, :channels], rate, subtype)
    path = issue(cli, name)
    (host, _), (copy, copy_rate) = soundfile.read(name), soundfile.read(path)
    assert (path.name, soundfile.info(path).subtype) == (copy_name, copy_subtype)
    assert (copy.shape, copy_rate) == (host.shape, rate)
    assert 10 * np.log10(np.sum(host**2) / np.sum((copy - host) ** 2)) == pytest.approx(30, abs=0.3)


@pytest.mark.parametrize("extension", ["mp3", "ogg", "opus", "m4a"])
def test_lossy_recordings_keep_their_length(cli, music, extension):
    fpsim.save(host := music.resampled(48_000), f"h.{extension}")
    assert fpsim.load(issue(cli, f"h.{extension}", "--format", extension)).shape == host.shape


def test_a_clipped_master(cli, music):
    fpsim.save(music.with_samples(music.samples * 12), "h.wav")
    assert issue(cli, "h.wav", strength="").name == "7.wav"


def test_a_long_mp3_is_read_without_seams(tmp_path):
    fpsim.save(fpsim.load("sample:loop_garzul"), tmp_path / "a.mp3")
    whole, _ = soundfile.read(tmp_path / "a.mp3", dtype="float32")
    assert np.abs(fpsim.load(tmp_path / "a.mp3").samples - whole).max() < 1e-5


def test_rates_that_crash_an_encoder_are_refused(tmp_path):
    for name, rate in (("a.ogg", 384_000), ("a.opus", 44_100)):
        with pytest.raises(fpsim.InputError, match="rate"):
            fpsim.save(Audio.from_array(np.zeros(100), rate), tmp_path / name)
    assert not list(tmp_path.iterdir())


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
