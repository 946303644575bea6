"""One distribution, stored: key, hosts, code and recipients."""

from fpsim.campaign.campaign import Campaign, search
from fpsim.campaign.finding import Finding
from fpsim.campaign.forging import attack
from fpsim.campaign.inspection import inspect
from fpsim.campaign.reporting import write_report

__all__ = ["Campaign", "Finding", "attack", "inspect", "search", "write_report"]
