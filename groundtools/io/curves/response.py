"""The effective area in an ARF or a full response (OGIP CAL/GEN/92-002)."""

from typing import Any

import numpy as np

from groundtools.data.readings import note, note_column
from groundtools.io.syntax.fits_file import FitsFile, find_column
from onboard_model.arrays import Floats

_HIGHEST_KEV = 1000  # above this, a column without a unit is not in OGIP's keV
_LARGEST_RMF_SUM = 1.1  # each row of an RMF sums to 1, give or take its rounding
_SETUP_KEYS = ("INSTRUME", "DETNAM", "FILTER", "GRATING", "ORDER", "TG_M")


def is_response(file: FitsFile) -> bool:
    """Whether the file has the columns of an ARF or of a response."""
    return any(file.tables_with("ENERG_LO", "ENERG_HI", name) for name in ("SPECRESP", "MATRIX"))


def read_response_area(file: FitsFile) -> tuple[Floats, Floats, Floats]:
    """Return the lower and upper energy of each bin in keV, and its area in cm².

    OGIP fixes those units, so they stand in for any that a file leaves out. A response may be
    split into several MATRIX extensions, which add up. An RMF holds no area, and is refused.
    """
    if arfs := file.tables_with("ENERG_LO", "ENERG_HI", "SPECRESP"):
        if len(arfs) > 1:
            raise file.error(f"holds {len(arfs)} effective areas; it must hold one")
        note(file.path, "area from", f"column SPECRESP of {file.label(arfs[0])}")
        unit = file.column_unit(arfs[0], "SPECRESP", "cm2") or "cm2 (assumed)"
        note_column(file.path, "area", "SPECRESP", unit)
        return *_bins(file, arfs[0]), file.column(arfs[0], "SPECRESP", "cm2", "cm2")

    matrices = file.tables_with("ENERG_LO", "ENERG_HI", "MATRIX")
    for key in _SETUP_KEYS:
        if len({file.keyword(hdu, key) for hdu in matrices} - {None}) > 1:
            raise file.error(f"its MATRIX extensions differ in {key}; it must hold one response")
    low, high, area = _added([(*_bins(file, hdu), _row_sums(file, hdu)) for hdu in matrices])

    kinds = {str(hdu.header.get("HDUCLAS3", "")).upper() for hdu in matrices}
    says_it_has_area = "FULL" in kinds or any(_matrix_unit(hdu) for hdu in matrices)
    looks_like_rmf = not says_it_has_area and area.max(initial=0) < _LARGEST_RMF_SUM
    if looks_like_rmf or kinds & {"REDIST", "DETECTOR"}:
        raise file.error("this is an RMF, which holds no effective area; give the ARF", matrices[0])
    note(file.path, "area from", "MATRIX, summed over its channels")
    return low, high, area


def _bins(file: FitsFile, hdu: Any) -> tuple[Floats, Floats]:
    low, high = (file.column(hdu, name, "keV", "keV") for name in ("ENERG_LO", "ENERG_HI"))
    if not file.column_unit(hdu, "ENERG_HI", "keV") and np.nanmax(high, initial=0) > _HIGHEST_KEV:
        raise file.error("ENERG_HI has no unit, and is too high for keV; give it a TUNIT", hdu)
    for role, name in (("energy_lo", "ENERG_LO"), ("energy_hi", "ENERG_HI")):
        note_column(file.path, role, name, file.column_unit(hdu, name, "keV") or "keV (assumed)")
    return low, high


def _matrix_unit(hdu: Any) -> str:
    return str(hdu.columns[find_column(hdu, ["MATRIX"])].unit or "")


def _row_sums(file: FitsFile, hdu: Any) -> Floats:
    """A response's area at each energy: its row summed over the channels in use, times EFFAREA."""
    if not (find_column(hdu, ["N_GRP"]) and find_column(hdu, ["N_CHAN"])):
        raise file.error("a response needs the columns N_GRP and N_CHAN", hdu)
    matrix, sizes, groups = (
        file.data(hdu, find_column(hdu, [name])) for name in ("MATRIX", "N_CHAN", "N_GRP")
    )
    sums = []
    for row, group_sizes, n_groups in zip(matrix, sizes, groups.astype(int), strict=True):
        channels_in_use = int(np.ravel(group_sizes)[:n_groups].sum())
        sums.append(np.ravel(row)[:channels_in_use].sum(dtype=float))
    scale = file.scale(hdu, "column MATRIX", _matrix_unit(hdu) or "cm2", "cm2")
    return np.asarray(np.array(sums) * scale * (file.number(hdu, "EFFAREA") or 1))


def _added(parts: list[tuple[Floats, Floats, Floats]]) -> tuple[Floats, Floats, Floats]:
    """The sum of binned areas, on the edges of them all, since each may have its own grid."""
    if len(parts) == 1:
        return parts[0]
    # In 32 bits, so that an edge is the same edge whichever precision it was stored in.
    ends = [np.sort([low, high], axis=0).astype(np.float32) for low, high, _ in parts]
    edges = np.unique(np.concatenate(ends, axis=1)).astype(float)
    middles, total = (edges[:-1] + edges[1:]) / 2, np.zeros(len(edges) - 1)
    for (low, high), (_, _, area) in zip(ends, parts, strict=True):
        if len(rows := np.lexsort((high, low))):
            found = rows[np.searchsorted(low[rows], middles) - 1]
            total += np.where((low[found] < middles) & (middles < high[found]), area[found], 0)
    return edges[:-1], edges[1:], total
