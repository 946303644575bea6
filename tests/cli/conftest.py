import csv
from pathlib import Path

import pytest

import fpsim

AWKWARD_NAMES = ["Zoë", "../../up", "=1+1", "<script>alert(1)</script>", "CON", "[bold]x"]


def build_campaign():
    photo = fpsim.load("sample:astronaut")
    fpsim.save(fpsim.process(photo, "resize:0.4"), "host.png")
    with open("people.csv", "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["Name", "Team"])
        writer.writerows([name, "@desk"] for name in AWKWARD_NAMES)
    fpsim.Campaign.create("c", "host.png", recipients="people.csv", colluders=3, psnr=42, seed=1)


@pytest.fixture
def campaign(cli, prepared):
    """The campaign c of six recipients, beside its host.png and people.csv."""
    prepared.copy(build_campaign)
    return Path("c")
