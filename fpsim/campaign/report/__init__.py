"""Writes findings as an HTML page that can be handed to a non-specialist.

`page` assembles it. `disclosure` decides what it may say of people and of paths, and `repetition`
gives the command and the versions with which a finding can be repeated.
"""

from fpsim.campaign.report.page import write_report

__all__ = ["write_report"]
