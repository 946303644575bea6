"""Campaigns and their copies, made through the command line in the folder `c`."""

from pathlib import Path

from PIL import ImageCms

import fpsim

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
GUILTY = [0, 17, 18, 5000, 9999]


def issue(cli, host, *options, strength=None):
    """The file of user 7's copy, which must trace to that user. `options` are those of `embed`.

    The strength is set, since the search for one takes longer than all the rest.
    """
    if strength is None:
        strength = "--snr 30" if fpsim.load(host).medium == "audio" else "--psnr 42"
    cli(f"init c --host {host} --users 9 --colluders 2 --seed 1 {strength}")
    (copy,) = cli.json("embed c --user 7 --out out", *options)["copies"]
    assert cli.accused("c", copy["file"]) == [7]
    return Path(copy["file"])


def distribute(cli, host, guilty=GUILTY, options="--users 10000"):
    """The files of the guilty users' copies. `options` are those of `init`."""
    colluders = max(len(guilty), 5)
    cli(f"init c --host {host} {options} --colluders {colluders} --seed 1")
    users = [f"--user={user}" for user in guilty]
    copies = cli.json("embed c --out out", *users)["copies"]
    return [copy["file"] for copy in copies]
