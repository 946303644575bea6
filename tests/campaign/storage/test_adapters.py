"""A further campaign format needs only an adapter."""

import fpsim
from fpsim import formats
from fpsim.campaign.storage import adapters


class NextFormatAdapter(adapters.Format3Adapter):
    """A made-up format, with other basis signals."""

    number = formats.NEWEST + 1

    def basis_key(self, key, host_number):
        return key.derive(f"made up {host_number}")


def test_a_new_adapter_serves_new_campaigns_and_leaves_old_ones_alone(one_host, monkeypatch):
    old_copy = fpsim.Campaign("c").mark(1)
    monkeypatch.setitem(adapters._ADAPTERS, NextFormatAdapter.number, NextFormatAdapter())
    monkeypatch.setattr(formats, "NEWEST", NextFormatAdapter.number)
    fpsim.Campaign.create("d", "host.png", users=6, colluders=3, psnr=42, survive="none", seed=1)

    new = fpsim.Campaign("d")
    assert new.storage.record.format == NextFormatAdapter.number
    assert new.trace(new.issue(2)).users == [2]
    assert not new.trace(old_copy).marked
    assert fpsim.Campaign("c").trace(old_copy).users == [1]
