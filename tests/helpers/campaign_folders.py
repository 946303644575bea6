"""The campaigns that the tests of `fpsim.campaign` share. Each is built once, by `prepared`."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image as Pillow

import fpsim
from helpers.paths import FIXTURES

# For tests that do not depend on the mark: it spares `init` the search for a strength.
SET_STRENGTH = "--psnr 42"
AWKWARD_NAMES = ["Zoë", "../../up", "=1+1", "<script>alert(1)</script>", "CON", "[bold]x"]


def build_one_host():
    """The campaign `c` of `host.png`, for six recipients with awkward names."""
    fpsim.attack(["sample:astronaut"], "host.png", then="resize:0.4")
    people = Path("people.csv")
    with open(people, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["Name", "Team"])
        writer.writerows([name, "@desk"] for name in AWKWARD_NAMES)
    fpsim.Campaign.create("c", "host.png", recipients=people, colluders=3, psnr=42, seed=1)
    people.unlink()


def build_four_hosts():
    """The campaign `c` of the folder `kit`, for the recipients North, South and East.

    The folder has two frames of a burst, a cat, a song, and a text that cannot be marked.
    """
    photo = fpsim.load("sample:astronaut")
    for name, shift in (("1", 0), ("2", 5)):
        crop = photo.samples[shift : shift + 300, 60 + shift : 420 + shift]
        noise = np.random.default_rng(shift).normal(0, 2, crop.shape)
        fpsim.save(photo.with_samples(crop + noise), f"kit/frames/{name}.png")
    fpsim.save(fpsim.load("sample:chelsea"), "kit/cat.jpg", 97)
    fpsim.attack(["sample:loop_garzul"], "kit/song.wav", then="trim:-5")
    Path("kit/notes.txt").write_text("Embargoed until May")
    Path("people.csv").write_text(
        "name,email\nNorth,north@example.org\nSouth,desk@example.org\nEast,desk@example.org\n"
    )
    with pytest.warns(fpsim.InputWarning, match="notes.txt is left out"):
        campaign = fpsim.Campaign.create(
            "c", "kit", recipients="people.csv", colluders=2, psnr=44, snr=35, seed=1
        )
    assert [file["file"] for file in campaign.summary()["skipped"]] == ["notes.txt"]


def files_in(folder):
    """The sorted paths of all files under a folder, relative to it."""
    files = [path for path in Path(folder).rglob("*") if path.is_file()]
    return sorted(str(path.relative_to(folder)) for path in files)


def manifest_rows():
    """The rows of the manifest of the campaign `c`."""
    lines = Path("c/manifest.csv").read_text("utf-8-sig").splitlines()
    return list(csv.DictReader(lines))


def accused_users(finding):
    """The users that a finding of `trace --json` names."""
    return [accused["user"] for accused in finding["accused"]]


def build_tiles():
    """The campaign `c` of four unlike pictures of 200 x 200 in `kit`, for Desk 0 to Desk 11."""
    corners = {
        "face": ("astronaut", 20, 120),
        "suit": ("astronaut", 290, 40),
        "cat": ("chelsea", 60, 110),
        "tripod": ("camera", 250, 200),
    }
    for name, (sample, top, left) in corners.items():
        photo = fpsim.load(f"sample:{sample}")
        crop = photo.samples[top : top + 200, left : left + 200]
        Pillow.fromarray(crop.squeeze()).convert("RGB").save(made_folder("kit") / f"{name}.png")
    rows = [f"Desk {user},desk{user}@example.org,owes us money; ask boss@example.org" for user in range(12)]  # fmt: skip
    Path("people.csv").write_text("\n".join(["name,email,notes", *rows]))
    fpsim.Campaign.create("c", "kit", recipients="people.csv", colluders=2, psnr=44, seed=1)


def made_folder(name):
    Path(name).mkdir(parents=True, exist_ok=True)
    return Path(name)


def copy_format(number, folder="c"):
    """Copies in a campaign that an earlier release stored. Its first host is a picture."""
    stored = {1: "format-1/picture", 2: "format-2/release"}[number]
    shutil.copytree(FIXTURES / stored, folder)
    return fpsim.Campaign(folder)


def accused_names(finding):
    """The names that a `Finding`, or one of its pieces, has for its accused."""
    return [accused.name for accused in finding.accused]
