"""The report of `refine`: each observation beside its model, with both sets of error circles."""

from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib.patches import Circle

from groundtools.calibrate.refine.refinement import FileRefinement, PointingMaps, Refinement
from groundtools.report.canvas import canvas
from groundtools.report.fit_pictures import fit_panels, offset_axes
from groundtools.report.page import Page, Picture, Section, Table
from groundtools.report.refine.text import file_blocks, summary_lines, verdict

_MOST_PICTURED = 40  # Only this many pointings are pictured, since each adds 150 kB to the page.
_SMOOTHING_BINS = 2.0  # This is a sixth of the PSF's core.
_FITTED_COLOUR, _ON_BOARD_COLOUR = "#19c24a", "#00c2d6"


def refinement_page(refinement: Refinement, release: str, set_id: str, field_arcmin: float) -> Page:
    """Build the report of `refine`. `field_arcmin` is the angle that the detector spans."""
    files, sections, room = refinement.files, [], _MOST_PICTURED
    if refinement.against_fit:
        explanation = (
            "The instrument and the fit share their photons, and so most of their noise. With "
            "sound tables, far more than 90% of these distances are inside the stated radius."
        )
        sections.append(Section("On board against ground", [explanation, _offsets(refinement)]))
    for file in files:
        blocks: list[str | Table | Picture] = [f"No result: {file.error}"]
        if not file.error:
            blocks = [
                f"{file.file} has {file.background:,.0f} counts of background.",
                *file_blocks(file),
            ]
            blocks += [_maps(file, maps, field_arcmin) for maps in file.maps[:room]]
            if len(file.maps) > room:
                blocks.append(f"Only the first {_MOST_PICTURED} pointings of a run are pictured.")
            room = max(room - len(file.maps), 0)
        sections.append(Section(PurePath(file.file).name, blocks))

    failures = [f"No result: {file.error}" for file in files if file.error]
    needs_a_look = failures or refinement.time_to_recalibrate
    is_unlike_model = any(file.reproduced is False for file in files)
    sources = sum(len(file.sources) for file in files)
    return Page(
        title=f"MXT ground fit: {release}",
        verdict=f"Sources found: {sources}, in {len(files) - len(failures)} of {len(files)} files",
        mark="warn" if needs_a_look or is_unlike_model else "pass",
        remarks=[verdict(refinement), *summary_lines(refinement), *failures],
        facts={"Release": release, "Set ID": set_id},
        sections=sections,
    )


def _offsets(refinement: Refinement) -> Picture:
    paired = [one for one in refinement.on_board if one.offset_arcmin is not None]
    offsets = np.array([one.offset_arcmin for one in paired])
    in_radii = offsets / [one.r90_arcmin for one in paired]
    with canvas(1, 2, 4.2) as plot:
        for axes, points, unit in zip(
            plot.axes, (offsets, in_radii), ("arcmin", "stated radii"), strict=True
        ):
            axes.plot(points.real, points.imag, "o")
            offset_axes(axes, max(np.abs(points).max(), 1), unit)
        plot.axes[1].add_patch(Circle((0, 0), 1, fill=False, color="0.5"))
        return plot.picture("Each on-board direction, less the fitted one.")


def _maps(file: FileRefinement, maps: PointingMaps, field_arcmin: float) -> Picture:
    panels = fit_panels(maps.counts, maps.expected, _SMOOTHING_BINS)
    with canvas(1, 4, 3.0) as plot:
        for axes, (title, values, options) in zip(plot.axes, panels, strict=False):
            shown = plot.image(axes, values, (0, 1, 0, 1), **options)
            plot.figure.colorbar(shown, ax=axes, shrink=0.7)
            axes.set(title=title, xlabel="y", xlim=(0, 1), ylim=(0, 1))
            _circles(axes, file, maps, field_arcmin)
        plot.axes[0].set(ylabel="z")
        _close_up(plot.axes[3], file, maps, field_arcmin)
        which = f"Pointing {maps.number}. " if len(file.maps) > 1 else ""
        return plot.picture(
            f"{which}Error circles are green for the fit, and dashed cyan for the instrument. "
            "The data and the model are in counts, and the residual is smoothed."
        )


def _close_up(axes: Any, file: FileRefinement, maps: PointingMaps, field_arcmin: float) -> None:
    """Zoom in on the first source, since a bright source's error circles are smaller than a bin."""
    if not file.sources:
        axes.set_axis_off()
        return
    own = [one for one in file.on_board if (one.pointing, one.source) == (maps.number, 1)]
    centre = maps.positions[0]
    reach = 1.3 * max(
        [file.sources[0].r90_arcmin / field_arcmin]
        + [(abs(one.offset_arcmin or 0) + one.r90_arcmin) / field_arcmin for one in own]
    )
    axes.set(xlim=centre.real + np.array([-reach, reach]), aspect="equal", xlabel="y")
    axes.set(ylim=centre.imag + np.array([-reach, reach]), title="Source 1")
    axes.locator_params(nbins=3)
    _circles(axes, file, maps, field_arcmin)


def _circles(axes: Any, file: FileRefinement, maps: PointingMaps, field_arcmin: float) -> None:
    for number, (source, at) in enumerate(zip(file.sources, maps.positions, strict=True), start=1):
        place, radius = (at.real, at.imag), source.r90_arcmin / field_arcmin
        axes.add_patch(Circle(place, radius, fill=False, color=_FITTED_COLOUR))
        axes.annotate(number, place, (6, 6), textcoords="offset points", color=_FITTED_COLOUR)
    for one in file.on_board:
        if one.pointing == maps.number:
            at = complex(one.y, one.z)
            if one.source and one.offset_arcmin is not None:
                # Only the direction counts, since the axis on board need not be the real one.
                at = maps.positions[one.source - 1] + one.offset_arcmin / field_arcmin
            place, radius = (at.real, at.imag), one.r90_arcmin / field_arcmin
            axes.add_patch(Circle(place, radius, fill=False, color=_ON_BOARD_COLOUR, ls="--"))
