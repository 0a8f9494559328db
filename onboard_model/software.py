"""The two kinds of flight software, and which tables each of them takes."""

from collections.abc import Container
from dataclasses import dataclass

from onboard_model.correlation import Correlator
from onboard_model.extended.correlation import ExtendedCorrelator
from onboard_model.layout import LAYOUTS, Layout


@dataclass(frozen=True)
class FlightSoftware:
    """One kind of flight software.

    Attributes
    ----------
    name : str
        The word for it in a config, a manifest and a schema.
    law_tables : tuple of str
        The tables that say when a source is detected and how large its error radius is.
    counts_versions : tuple of int
        The versions of the table `counts` that it reads, the newest last.
    correlator : type
        The class that makes C and W from its tables.
    """

    name: str
    law_tables: tuple[str, ...]
    counts_versions: tuple[int, ...]
    correlator: type[Correlator]

    @property
    def radius_table(self) -> str:
        """Return the name of the table that holds the error radius and its systematic."""
        return self.law_tables[-1]

    @property
    def layouts(self) -> list[Layout]:
        """Return the newest layout of each table that this software takes, the index first."""
        return [
            layout.at(self.counts_versions[-1]) if layout.name == "counts" else layout
            for layout in LAYOUTS
            if layout.software in (None, self.name)
        ]


_NEWEST_COUNTS = next(layout.version for layout in LAYOUTS if layout.name == "counts")

PAPER = FlightSoftware(
    name="paper",
    law_tables=("snr_law",),
    counts_versions=(0,),
    correlator=Correlator,
)
EXTENDED = FlightSoftware(
    name="extended",
    law_tables=("detection", "error_radius"),
    counts_versions=tuple(range(1, _NEWEST_COUNTS + 1)),
    correlator=ExtendedCorrelator,
)

#: Each kind by its name.
SOFTWARE = {kind.name: kind for kind in (PAPER, EXTENDED)}


def software_of(table_names: Container[str]) -> FlightSoftware:
    """Return the software that a set with these tables is for. Only the paper's has `snr_law`."""
    return PAPER if "snr_law" in table_names else EXTENDED
