"""Campaigns: stored distributions of real files, from the first copy to a traced leak.

`Campaign` is the public face. `storage` keeps the folder, `setup` creates and corrects it,
`issuing` writes recipients' copies, `search` traces suspects, and `report` writes findings up.
"""

from fpsim.campaign.campaign import Campaign

__all__ = ["Campaign"]
