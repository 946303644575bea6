"""The HTML report of a trace, and the sheet of `fpsim inspect`."""

import csv
import hashlib
import hmac
import json
from pathlib import Path

import numpy as np
import pytest
from helpers import specification_codes

import fpsim

AWKWARD_NAMES = ["Zoë", "../../up", "=1+1", "<script>alert(1)</script>", "CON", "[bold]x"]


def build_campaign_with_awkward_names():
    fpsim.save(fpsim.process(fpsim.load("sample:astronaut"), "resize:0.4"), "host.png")
    with open("people.csv", "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["Name", "Team"])
        writer.writerows([name, "@desk"] for name in AWKWARD_NAMES)
    fpsim.Campaign.create("c", "host.png", recipients="people.csv", colluders=3, psnr=42, seed=1)


@pytest.fixture
def campaign(cli, prepared):
    prepared.copy(build_campaign_with_awkward_names)


@pytest.fixture
def campaign_of_three_hosts(cli, small_photo, music):
    fpsim.save(small_photo, "kit/frames/1.png")
    fpsim.save(fpsim.load("sample:chelsea"), "kit/cat.jpg", 97)
    fpsim.save(fpsim.process(music, "trim:-2"), "kit/song.wav")
    Path("people.csv").write_text("name,email\nNorth,north@example.org\nSouth,desk@example.org\n")
    cli("init c --host kit --recipients people.csv --colluders 2 --psnr 44 --snr 35 --seed 1")


def sha256_of(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def report():
    return Path("r.html").read_text()


def manifest_row(host):
    rows = csv.DictReader(Path("c/manifest.csv").read_text("utf-8-sig").splitlines())
    (row,) = [row for row in rows if row["host"] == host]
    return row


def commitment_by_the_specification(key):
    record = json.loads(Path("c/campaign.json").read_text())
    hosts = [sha256_of(f"c/hosts/{host['number']}/host.json") for host in record["hosts"]]
    committed = {"code": record["code"], "earlier": None, "files": record["files"], "hosts": hosts}
    names = hashlib.sha256(b'["North", "South"]').hexdigest()
    committed["first_list"] = {"count": 2, "names": names}
    message = json.dumps(committed, sort_keys=True).encode()
    return hmac.new(
        specification_codes.stream(key, "commitment", 32), message, "sha256"
    ).hexdigest()


def test_from_marking_to_a_report(cli, campaign):
    cli("embed c --user Zoe\u0308 --user 3 --out out")
    fpsim.save(fpsim.Campaign("c").mark(5), "out/5.png")  # The manifest does not record this copy.
    copies = "out/0.png out/3.png out/5.png"
    attack = "--weights 0.5,0.3,1/5 --then noise:6 --seed 1"
    cli(f"attack {copies} {attack} --campaign c --out leak.png")

    finding = cli.json("trace c leak.png --report r.html")
    assert finding["verdict"] == "traced"
    assert finding["false_accusation"] == 1e-6
    accused = finding["accused"]
    assert [person["user"] for person in accused] == [0, 3, 5]
    assert [person["name"] for person in accused] == ["Zoë", AWKWARD_NAMES[3], "[bold]x"]
    assert [person["issued"] for person in accused] == [True, True, False]
    assert [person["weight"] for person in accused] == pytest.approx([0.5, 0.3, 0.2], abs=0.03)
    assert "never issued" in cli.err
    assert "[bold]x" in cli("trace c leak.png")

    page = report()
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert "=1+1" not in page  # the name of someone who is not accused
    assert sha256_of("leak.png") in page
    assert Path("c/key").read_text() not in page + cli.out + cli.err

    # A report shows the leak, the host only on request, and nothing of an unmarked file.
    assert page.count("<img") == 1
    cli("trace c leak.png --report r.html --include-host")
    assert report().count("<img") == 2
    cli("trace c host.png --report r.html")
    assert "<img" not in report()


def test_inspecting_a_copy(cli, campaign):
    cli("embed c --user 0 --out .")
    facts = cli.json("inspect 0.png --campaign c --out sheet.png")
    assert facts["marked"]
    assert facts["psnr"] == pytest.approx(42, abs=0.2)
    assert 0.9 < facts["ssim"] < 1
    assert fpsim.load("sheet.png").shape[1] > 1000


def test_inspecting_the_host(cli, campaign):
    facts = cli.json("inspect host.png --campaign c --out sheet.png")
    assert facts["marked"] is False
    assert facts["psnr"] is None


def test_the_report_has_the_evidence_and_a_commitment_to_check(cli, campaign_of_three_hosts):
    cli("embed c --user 0 --out out")
    left_half = fpsim.load("out/0/cat.png").cut_to((300, 225))
    fpsim.save(left_half, "leak.png")
    finding = cli.json("trace c leak.png --report r.html --note", "<b>Seen</b> on Monday")

    page = report()
    issued = manifest_row("cat.jpg")
    for text in (
        issued["sha256"],
        issued["time"],
        "north@example.org",
        "&lt;b&gt;Seen",
        "<polygon",
    ):
        assert text in page
    bottom_right = np.max(finding["pieces"][0]["outline"], axis=0)
    assert bottom_right == pytest.approx([0.5, 1], abs=0.02)

    key = bytes.fromhex(Path("c/key").read_text())
    commitment = commitment_by_the_specification(key)
    assert finding["commitment"] == commitment
    assert commitment in page
    assert key.hex() not in page
    cli.refuses("trace c leak.png --note x", saying="--report")
