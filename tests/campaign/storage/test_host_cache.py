"""Hosts stay open while their campaign is in use, and are freed with it."""

import gc
import weakref
from unittest import mock

import fpsim
from fpsim.campaign.storage import host, host_cache
from fpsim.campaign.storage.folder import StoredCampaign


def test_keys_and_hosts_are_freed_with_their_campaign(one_host):
    campaign = fpsim.Campaign("c")
    assert campaign.trace(campaign.mark(3)).users == [3]
    stored_host = campaign.storage.host(campaign.storage.entries[0])
    references = {
        "key": weakref.ref(campaign.storage.key),
        "code": weakref.ref(campaign.code),
        "host": weakref.ref(stored_host),
        "samples": weakref.ref(stored_host.media),
        "basis": weakref.ref(stored_host.basis),
    }
    del campaign, stored_host
    gc.collect()
    assert [name for name, reference in references.items() if reference() is not None] == []


def test_a_host_is_prepared_once_for_many_suspects(one_host):
    campaign = fpsim.Campaign("c")
    with mock.patch.object(host, "Extractor", wraps=host.Extractor) as extractor:
        for user in range(3):
            assert campaign.trace(campaign.mark(user)).users == [user]
    assert extractor.call_count == 1


def test_all_campaigns_together_keep_only_the_last_used_host_for_each_core(
    one_host, tmp_path, monkeypatch
):
    monkeypatch.setattr(host_cache, "cores", lambda: 2)
    first, second, third = (StoredCampaign(tmp_path / "c") for _ in range(3))
    entry = first.entries[0]
    first_host = first.host(entry)
    second_host = second.host(entry)
    assert first.host(entry) is first_host
    third.host(entry)
    assert first.host(entry) is first_host
    assert second.host(entry) is not second_host
