"""A long host's arrays lie in files, and are read in batches. Here a short one is treated so."""

import pytest

import fpsim
from fpsim.support import mapped_arrays
from fpsim.videos.registration import crop_search, index, single_frame, spatial, temporal


@pytest.mark.parametrize(
    ("sample", "edit"), [("loop_tabla", "trim:3"), ("screener", "trim:2,crop:0.8")]
)
def test_a_clip_from_the_middle_is_found_and_traced(sample, edit, tmp_path, monkeypatch):
    monkeypatch.setattr(mapped_arrays, "_MOST_BYTES_IN_MEMORY", 0)
    for module in (crop_search, index, single_frame, spatial, temporal):
        monkeypatch.setattr(module, "THUMBNAILS_PER_BATCH", 7)
    campaign = fpsim.Campaign.create(tmp_path / "long", f"sample:{sample}", users=20, colluders=1)
    leak = fpsim.process(campaign.mark(7), edit)
    assert campaign.trace(leak).users == [7]
