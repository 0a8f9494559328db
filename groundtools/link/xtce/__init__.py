"""The mission database: every command and report, in XTCE 1.2, written with pymdb.

It uses no arrays, repeats, absolute positions or algorithms, which readers of XTCE support
unevenly. It depends on the uplink profile alone, so one database serves every release that shares
the profile.
"""

from yamcs import pymdb

from groundtools.link.xtce.commands import add_commands
from groundtools.link.xtce.reports import add_reports
from groundtools.link.xtce.writer import xtce_text
from onboard_model import UplinkProfile

SYSTEM = "MXT"
MARK = "Written by mxt-groundtools"


def database(profile: UplinkProfile) -> str:
    """Return the text of `mxt.xml`."""
    system = pymdb.System(
        SYSTEM, short_description=f"SVOM/MXT on-board localization, PUS-{profile.pus_version}"
    )
    add_reports(system, profile)
    add_commands(system, profile)
    return xtce_text(system, f" {MARK} ")
