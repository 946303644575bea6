"""One distribution, stored: key, hosts, code and recipients."""

from fpsim.campaign.campaign import Campaign

__all__ = ["Campaign"]
