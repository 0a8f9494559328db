"""Put a ground fit into tables and sentences, for the report and the terminal alike."""

from collections.abc import Mapping, Sequence
from typing import Any

from groundtools.calibrate.refine.agreement import FEWEST_PAIRS, Agreement
from groundtools.calibrate.refine.refinement import FileRefinement, Refinement
from groundtools.report.page import Table

# For each key of the JSON, this gives a heading and a format. A column that no row has is left out.
_FITTED = {
    "source": ("Source", "d"),
    "name": ("Name", "s"),
    "pointing": ("Pointing", "d"),
    "y": ("y", ".4f"),
    "z": ("z", ".4f"),
    "ra_deg": ("RA (°)", ".4f"),
    "dec_deg": ("Dec (°)", ".4f"),
    "r90_arcmin": ("r90 (′)", ".2f"),
    "counts": ("Counts", ".0f"),
    "counts_error": ("±", ".0f"),
    "significance": ("σ", ".1f"),
}
_ON_BOARD = {
    "source": ("On board, of source", "d"),
    **{key: _FITTED[key] for key in ("pointing", "y", "z", "r90_arcmin", "counts")},
    "distance_arcmin": ("Distance (′)", ".2f"),
    "distance_in_radii": ("In radii", ".2f"),
}


def file_blocks(file: FileRefinement) -> list[str | Table]:
    """Return the fitted sources, the on-board ones and the remarks of a file that did not fail."""
    fitted = [
        {"source": number, **source.as_json(), **({"name": "new"} if source.new else {})}
        for number, source in enumerate(file.sources, start=1)
    ]
    on_board = [{"source": None, **source.as_json()} for source in file.on_board]
    hidden = () if len(file.maps) > 1 else ("pointing",)
    return [
        _table(fitted, _FITTED, hidden) if fitted else "No source is significant.",
        _table(on_board, _ON_BOARD, hidden) if on_board else "None is detected on board.",
        *file.remarks,
    ]


def _table(
    rows: Sequence[Mapping[str, Any]], columns: Mapping[str, tuple[str, str]], hidden: Sequence[str]
) -> Table:
    keys = [key for key in columns if key not in hidden and any(key in row for row in rows)]
    cells = [
        ["–" if row.get(key) is None else format(row[key], columns[key][1]) for key in keys]
        for row in rows
    ]
    return Table([columns[key][0] for key in keys], cells)


def summary_lines(refinement: Refinement) -> list[str]:
    """Summarize over all files how the on-board positions agree with the fit and the catalogue."""
    references = {"fit": refinement.against_fit, "catalogue": refinement.against_catalogue}
    lines = [_agreement(name, found) for name, found in references.items() if found]
    if unmatched := sum(one.source is None for one in refinement.on_board):
        lines.append(f"On-board sources that the fit does not confirm: {unmatched}.")
    if replayed := [one.reproduced for one in refinement.files if one.reproduced is not None]:
        lines.append(
            f"The model reproduces the packets of {sum(replayed)} of {len(replayed)} files."
        )
    if refinement.time_to_recalibrate is False and not refinement.against_catalogue:
        lines.append("A moved axis shifts both positions alike; only a catalogue can show it.")
    return lines


def _agreement(reference: str, found: Agreement) -> str:
    mean = found.mean_arcmin
    scatter = f", scatter {found.scatter_arcmin:.2f}′ rms" if found.pairs > 1 else ""
    return (
        f"On board less the {reference}: mean offset {mean.real:+.2f}′ in y and {mean.imag:+.2f}′ "
        f"in z{scatter}; coverage {found.coverage:.0%}, with {found.inside} of {found.pairs} "
        "inside their radius."
    )


def verdict(refinement: Refinement) -> str:
    """Say whether it is time to recalibrate, and why."""
    if refinement.time_to_recalibrate is None:
        return f"It takes {FEWEST_PAIRS} on-board sources to say whether to recalibrate."
    if refinement.time_to_recalibrate:
        return f"It is time to recalibrate: {'; '.join(refinement.reasons_to_recalibrate)}."
    return "These files show no need to recalibrate."
