"""Leaks that ImageMagick blends and edits."""

import pytest
from helpers.campaigns import GUILTY, distribute

import fpsim


@pytest.mark.parametrize("host", ["h.png", "h.jpg"])
def test_imagemagick(cli, tool, photo, host):
    fpsim.save(photo, host, 75 if host == "h.jpg" else None)
    copies = " ".join(distribute(cli, host))
    for edit in (
        "leak.png",
        "-quality 75 leak.jpg",
        "-resize 50% -quality 75 leak.jpg",
        "-crop 362x362+60+90 +repage -rotate 2 -quality 75 leak.jpg",
        "-modulate 110,60 -gamma 1.2 -unsharp 0x1 leak.png",
        "-resize 80% -gravity center -background #ccd -extent 1200x900 leak.png",
        "-distort Perspective 0,0,20,10,512,0,480,40,0,512,5,500,512,512,500,460 -quality 85 leak.jpg",
    ):
        tool(f"convert {copies} -evaluate-sequence mean {edit}")
        assert cli.accused("c", edit.split()[-1]) == GUILTY, edit


@pytest.mark.parametrize(
    "size, edit",
    [(30, "-quality 75"), (20, "-quality 50"), (10, "-resize 50% -quality 75")],
)
def test_imagemagick_with_large_coalitions(cli, tool, size, edit):
    guilty = list(range(500, 500 + size))
    copies = distribute(cli, "sample:camera", guilty, "--users 1000000 --embedding plain --psnr 42")
    tool(f"convert {' '.join(copies)} -evaluate-sequence mean {edit} leak.jpg")
    assert cli.accused("c", "leak.jpg") == guilty


@pytest.mark.slow
def test_a_camera_photograph_after_a_messenger_and_in_a_screenshot(cli, tool):
    fpsim.save(fpsim.load("sample:chelsea"), "source.png")
    tool(
        "convert source.png -resize 4000x3000! -seed 1 -attenuate 0.2 +noise Gaussian -quality 92 h.jpg"
    )
    cli("init c --host h.jpg --users 500 --colluders 3 --seed 1")
    cli("embed c --user 1 --user 2 --user 499 --format jpg --out .")
    for files, guilty in (("499.jpg", [499]), ("1.jpg 2.jpg 499.jpg", [1, 2, 499])):
        for edit in (
            "-resize 1280x -quality 70 leak.jpg",
            "-resize 1400x -crop 900x700+300+200 +repage -background #333 -gravity east -extent 1200x800 leak.png",
            # As a camera might see it on a screen, without moire.
            "-resize 1400x -background black -gravity center -extent 1600x1200 -distort Perspective "
            "0,0,60,40,1600,0,1520,90,0,1200,30,1150,1600,1200,1560,1100 -blur 0x1 -gamma 1.2 "
            "-seed 1 -attenuate 0.4 +noise Gaussian -quality 80 leak.jpg",
        ):
            tool(f"convert {files} -evaluate-sequence mean {edit}")
            assert cli.accused("c", edit.split()[-1]) == guilty, edit


def test_imagemagick_bends_and_thumbnails(cli, tool):
    (copy,) = distribute(cli, "sample:astronaut", [77])
    for edit in (
        "-wave 8x300",
        "-swirl 12",
        "-distort barrel 0,0,0.06",
        "-thumbnail 130x",
        "-resize 150x -rotate 90",
    ):
        tool(f"convert {copy} {edit} -quality 80 leak.jpg")
        assert cli.accused("c", "leak.jpg") == [77], edit
