"""Keeps the hosts that were used last open, within one limit for all campaigns together."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from weakref import WeakKeyDictionary

from fpsim.campaign.storage.host import StoredHost
from fpsim.support.threads import cores


@dataclass
class _CachedHost:
    """An open host, and the tick of the cache's clock at which it was last asked for."""

    host: StoredHost
    last_used: int


class HostCache:
    """A least-recently-used cache that holds one host for each core.

    The limit is shared, so memory follows the largest hosts, however many campaigns a search goes
    through. Campaigns are held weakly: when one is dropped, its hosts and its key are freed with
    it. That works only because a `StoredHost` holds no reference to its campaign.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._clock = count()
        self._campaigns: WeakKeyDictionary[object, dict[int, _CachedHost]] = WeakKeyDictionary()

    def get(self, campaign: object, number: int, open_host: Callable[[], StoredHost]) -> StoredHost:
        """The campaign's host of that number. `open_host` is called if it is not in the cache."""
        with self._lock:
            hosts = self._campaigns.setdefault(campaign, {})
            host = hosts[number].host if number in hosts else open_host()
            hosts[number] = _CachedHost(host, last_used=next(self._clock))
            self._evict()
            return host

    def _evict(self) -> None:
        """Drops the hosts that were used longest ago, and any campaign that is left with none."""
        campaigns = list(self._campaigns.items())
        uses: list[int] = []
        for _, hosts in campaigns:
            uses += [cached.last_used for cached in hosts.values()]
        stale_uses = sorted(uses)[: -cores()]
        for campaign, hosts in campaigns:
            for number, cached in list(hosts.items()):
                if cached.last_used in stale_uses:
                    del hosts[number]
            if not hosts:
                del self._campaigns[campaign]
