"""What a finding says about a suspect that shows no pilot."""

from dataclasses import replace
from pathlib import Path

import pytest
from helpers.campaigns import distribute

from fpsim.campaign.storage.host import StoredHost


@pytest.mark.parametrize(
    "sample, other, mild, ruin",
    [("astronaut", "camera", "bend:5,jpeg:90", "resize:0.15,jpeg:15"), ("loop_tabla", "loop_garzul", "tempo:1.1", "trim:-10,lowpass:1000,opus:12")],
)  # fmt: skip
def test_three_reasons_for_no_fingerprint(cli, sample, other, mild, ruin):
    (copy,) = distribute(cli, f"sample:{sample}", [5])
    kind = Path(copy).suffix
    cli(f"attack sample:{sample} --then {mild} --seed 1 --out clean{kind}")
    cli(f"attack {copy} --then {ruin} --out ruined{kind}")
    for suspect, shows, reason in (
        (f"sample:{other}", False, "not the host"),
        (f"sample:{sample}", True, "clean enough"),
        (f"clean{kind}", True, "clean enough"),
        (f"ruined{kind}", True, "too damaged"),
    ):
        found = cli.json("trace c", suspect)
        assert (found["verdict"], found["host_found"], found["gain"]) == (
            "no-fingerprint",
            shows,
            0,
        )
        assert (
            reason in found["reason"] and (found["coverage"] > 0) == shows and not found["marked"]
        )


def test_a_conviction_without_the_pilot_leaves_no_field_to_contradict_it(cli, monkeypatch):
    (copy,) = distribute(cli, "sample:chelsea", [5])
    observe = StoredHost.observe

    def faint(self, suspect):
        seen = observe(self, suspect)
        return replace(
            seen, values=seen.values / 2, pilot_score=3, gain=0, coverage=0, host_found=False
        )

    monkeypatch.setattr(StoredHost, "observe", faint)
    found = cli.json("trace c", copy)
    assert (found["verdict"], found["marked"], found["host_found"], found["coverage"]) == (
        "traced",
        True,
        True,
        1,
    )
    assert (found["gain"], found["accused"][0]["weight"]) == pytest.approx((0.5, 1), abs=0.02)
