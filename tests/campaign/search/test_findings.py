"""What a finding says about a suspect that shows no pilot."""

from dataclasses import replace

import pytest

import fpsim
from fpsim.campaign.storage.host import StoredHost


def build_campaign_and_copy(host):
    campaign = fpsim.Campaign.create("c", host, users=10_000, colluders=5, seed=1)
    campaign.embed([5], "out")


def build_picture():
    build_campaign_and_copy("sample:astronaut")


def build_recording():
    build_campaign_and_copy("sample:loop_tabla")


@pytest.mark.parametrize(
    "build, sample, other, mild_edit, ruinous_edit",
    [
        (build_picture, "astronaut", "camera", "bend:5,jpeg:90", "resize:0.15,jpeg:15"),
        (build_recording, "loop_tabla", "loop_garzul", "tempo:1.1", "trim:-10,lowpass:1000,opus:12"),
    ],
    ids=["picture", "recording"],
)  # fmt: skip
def test_three_reasons_for_no_fingerprint(
    cli, prepared, tmp_path, build, sample, other, mild_edit, ruinous_edit
):
    prepared.copy(build)
    (copy,) = (tmp_path / "out").iterdir()
    clean = f"clean{copy.suffix}"
    ruined = f"ruined{copy.suffix}"
    cli(f"attack sample:{sample} --then {mild_edit} --seed 1 --out {clean}")
    cli(f"attack out/{copy.name} --then {ruinous_edit} --out {ruined}")
    for suspect, shows_host, reason in (
        (f"sample:{other}", False, "not the host"),
        (f"sample:{sample}", True, "clean enough"),
        (clean, True, "clean enough"),
        (ruined, True, "too damaged"),
    ):
        finding = cli.json("trace c", suspect)
        assert finding["verdict"] == "no-fingerprint"
        assert reason in finding["reason"]
        assert finding["host_found"] == shows_host
        assert (finding["coverage"] > 0) == shows_host
        assert finding["gain"] == 0
        assert not finding["marked"]


def test_a_conviction_without_the_pilot_leaves_no_field_to_contradict_it(
    cli, prepared, monkeypatch
):
    prepared.copy(build_picture)
    real_observe = StoredHost.observe

    def observe_faintly(host, suspect):
        seen = real_observe(host, suspect)
        return replace(
            seen, values=seen.values / 2, pilot_score=3, gain=0, coverage=0, host_found=False
        )

    monkeypatch.setattr(StoredHost, "observe", observe_faintly)
    finding = cli.json("trace c out/5.png")
    assert finding["verdict"] == "traced"
    assert finding["marked"] is True
    assert finding["host_found"] is True
    assert finding["coverage"] == 1
    assert finding["gain"] == pytest.approx(0.5, abs=0.02)
    assert finding["accused"][0]["weight"] == pytest.approx(1, abs=0.02)
