"""A video in variants in an experiment, and the same config on the signal host."""

import pytest

import fpsim

CONFIG = {
    "trials": 2,
    "host": {"files": "sample:screener", "prepare": "resize:0.5,mute"},
    "code": {"kind": "segments", "users": 30, "colluders": 2, "q": 16},
    "embedding": {"kind": "variants", "segment": 0.2, "psnr": 42},
    "attack": {"collusion": "average"},
}


def test_a_video_has_a_position_for_each_segment_and_a_clip_shows_only_some(cli):
    attack = {"collusion": ["average", "interleaving"], "then": ["h264:23", "trim:-4.4"]}
    config = CONFIG | {"attack": attack, "tracer": {"false_accusation": 0.01}}
    rows = fpsim.run(config, jobs=1).rows
    assert {(row["n"], row["q"], row["false_accusation"]) for row in rows} == {(25, 16, 0)}
    for row in rows:
        assert row["exact"] == (2 if row["then"] == "h264:23" else 0)
        assert row["quality_db"] == pytest.approx(44, abs=0.7)  # it fades out in each segment


def test_a_shorter_code_takes_the_first_segments_and_runs_on_signal_too(cli):
    code = CONFIG["code"] | {"length": [3, 20]}
    hosts = [{"name": "video"}, {"name": "signal", "host": {"files": "signal", "prepare": "none"}}]
    rows = fpsim.run(CONFIG | {"code": code, "scheme": hosts}, jobs=1).rows
    outcomes = {(row["medium"], row["n"]): row["exact"] for row in rows}
    assert outcomes == {("video", 3): 0, ("video", 20): 2, ("signal", 3): 0, ("signal", 20): 2}


@pytest.mark.parametrize(
    "table, values, saying",
    [
        ("host", {"files": "sample:camera", "prepare": "none"}, "has no variants"),
        ("code", {"length": 26}, "25 segment"),
        ("code", {"q": 17}, "at most 16"),
        ("code", {"kind": "auto"}, 'code.kind = "segments"'),
        ("embedding", {"segment": 0}, "out of range"),
        ("embedding", {"segment": "1"}, "number of seconds"),
        ("embedding", {"pilot_share": 0.1}, "remove embedding.pilot_share"),
        ("embedding", {"kind": "plain"}, "segment"),
        ("stage2", {}, "static code"),
    ],
)
def test_bad_configs(cli, table, values, saying):
    with pytest.raises(fpsim.InputError, match=saying):
        fpsim.run(CONFIG | {table: CONFIG.get(table, {}) | values}, jobs=1)


def test_gaussian_fingerprints_are_refused_for_what_they_are(cli):
    code = {"kind": "gaussian", "users": 30, "colluders": 2, "length": 20}
    with pytest.raises(fpsim.InputError, match="no symbols"):
        fpsim.run(CONFIG | {"code": code}, jobs=1)
