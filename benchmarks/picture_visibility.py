"""How visible a picture's mark is, by Butteraugli, and what the search for its strength costs."""

import shutil
from collections.abc import Iterator

from harness import Ratio, butteraugli, cli, compare
from inputs import KEY, photograph
from PIL import Image as Pillow
from scipy.stats import spearmanr

import fpsim
from fpsim.codes import Code
from fpsim.media import Media


def calibration() -> Iterator[Ratio]:
    options = f"--host {photograph()} --users 500 --colluders 3"
    times = compare(
        lambda: cli(f"init found {options}"),
        lambda: cli(f"init set {options} --psnr 42"),
        repeats=1,
    )
    yield Ratio("`fpsim init` of 12 megapixels", "the same with `--psnr 42`", 3, *times)


def visibility() -> Iterator[Ratio]:
    if shutil.which("butteraugli_main"):
        yield _default_copy_against_jpeg()
        yield _agreement_with_butteraugli()


def _default_copy_against_jpeg() -> Ratio:
    Pillow.open(photograph(1800, 1200)).resize((1750, 1150)).save("seen.png")
    Pillow.open("seen.png").save("seen.jpg", quality=90, subsampling=0)
    campaign = fpsim.Campaign.create("seen", "seen.png", users=500, colluders=3, seed=1)
    of_copy = butteraugli(campaign.host, campaign.mark(1))
    of_jpeg = butteraugli(campaign.host, fpsim.load("seen.jpg"))
    work = "Butteraugli of a default copy"
    return Ratio(work, "JPEG 90, with full chroma", 1, of_copy, of_jpeg, unit="")


def _distorted_versions(host: Media, code: Code) -> list[Media]:
    """JPEG at four qualities, and each style of mark at three strengths."""
    versions = [fpsim.process(host, f"jpeg:{quality}") for quality in (60, 80, 90, 96)]
    for style in ({}, {"shaped": True}, {"perceptual": True}):
        for psnr in (40, 46, 52):
            basis = fpsim.keyed_basis(host, code, KEY, psnr=psnr, **style)
            versions.append(fpsim.embed(host, basis, code[0]))
    return versions


def _agreement_with_butteraugli() -> Ratio:
    """Whether PSNR-HVS-M ranks distortions more as Butteraugli does than PSNR ranks them."""
    code = fpsim.build_code("keyed", 99, 2, KEY, room=4096)
    ratings = []
    qualities = []
    for name in ("astronaut", "camera", "chelsea"):
        host = fpsim.load(f"sample:{name}").mono()
        for version in _distorted_versions(host, code):
            ratings.append(-butteraugli(host, version))
            qualities.append(fpsim.quality(host, version, perceptual=True))

    def disagreement(measure: str) -> float:
        correlation, _ = spearmanr(ratings, [quality[measure] for quality in qualities])
        return 1 - correlation

    work = "1 - rank correlation of PSNR-HVS-M with Butteraugli"
    return Ratio(work, "that of PSNR", 1, disagreement("psnr_hvs_m"), disagreement("psnr"), unit="")


GROUPS = [calibration, visibility]
