"""How visible a picture's mark is, by Butteraugli, and what finding its strength costs."""

import shutil
from collections.abc import Iterator

from harness import KEY, Ratio, butteraugli, cli, compare, photograph
from PIL import Image as Pillow
from scipy.stats import spearmanr

import fpsim


def choosing() -> Iterator[Ratio]:
    command = f"--host {photograph()} --users 500 --colluders 3"
    times = compare(
        lambda: cli(f"init found {command}"), lambda: cli(f"init set {command} --psnr 42"), 1
    )
    yield Ratio("`fpsim init` of 12 megapixels", "the same with `--psnr 42`", 3, *times)


def visibility() -> Iterator[Ratio]:
    if not shutil.which("butteraugli_main"):
        return
    Pillow.open(photograph(1800, 1200)).resize((1750, 1150)).save("seen.png")
    Pillow.open("seen.png").save("seen.jpg", quality=90, subsampling=0)
    made = fpsim.Campaign.create("seen", "seen.png", users=500, colluders=3, seed=1)
    scores = (butteraugli(made.host, other) for other in (made.mark(1), fpsim.load("seen.jpg")))
    yield Ratio("Butteraugli of a default copy", "JPEG 90, with full chroma", 1, *scores, unit="")

    code, rated, figures = fpsim.build_code("keyed", 99, 2, KEY, room=4096), [], []
    for host in (fpsim.load(f"sample:{name}") for name in ("astronaut", "camera", "chelsea")):
        copies = [fpsim.process(host.mono(), f"jpeg:{quality}") for quality in (60, 80, 90, 96)]
        for how in ({}, {"shaped": True}, {"perceptual": True}):
            bases = (
                fpsim.keyed_basis(host.mono(), code, KEY, psnr=db, **how) for db in (40, 46, 52)
            )
            copies += [fpsim.embed(host.mono(), basis, code[0]) for basis in bases]
        rated += [-butteraugli(host.mono(), copy) for copy in copies]
        figures += [fpsim.quality(host.mono(), copy, perceptual=True) for copy in copies]
    misses = (
        1 - spearmanr(rated, [own[name] for own in figures])[0] for name in ("psnr_hvs_m", "psnr")
    )
    yield Ratio(
        "1 - rank correlation of PSNR-HVS-M with Butteraugli", "that of PSNR", 1, *misses, unit=""
    )


ALL = [choosing, visibility]
