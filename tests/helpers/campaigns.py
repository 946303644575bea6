"""Campaigns and their copies, made through the command line."""

from pathlib import Path

from PIL import ImageCms

import fpsim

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


GUILTY = [0, 17, 18, 5000, 9999]


def distribute(cli, host, guilty=GUILTY, options="--users 10000"):
    cli(f"init c --host {host} {options} --colluders {max(len(guilty), 5)} --seed 1")
    copies = cli.json("embed c --out out", *(f"--user={user}" for user in guilty))["copies"]
    return [copy["file"] for copy in copies]
