"""Campaigns: stored distributions of real files, from the first copy to a traced leak.

`Campaign` is the public face. `storage` keeps the folder, `setup` creates it, `issuing` writes
recipients' copies, and `search` traces suspects.
"""

from fpsim.campaign.campaign import Campaign

__all__ = ["Campaign"]
