"""The commands that fit the optic to data."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from groundtools.cli import options
from groundtools.cli.releases import say_release
from groundtools.cli.review import say_review
from groundtools.cli.terminal import say, say_table, say_wrapped, tell, working
from groundtools.errors import InputError
from groundtools.io.lenient.dates import date_text


class SourceAt(StrEnum):
    auto = "auto"
    reference = "reference"
    fit = "fit"


class Keep(StrEnum):
    psf = "psf"


def fit_psf(
    images: Annotated[
        list[Path],
        typer.Argument(metavar="IMAGES...", help="FITS images of a point source, or folders."),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="MODEL", help="The YAML file to write.")
    ],
    residual_map: Annotated[
        bool, typer.Option(help="Whether to add a map of what the formula misses.")
    ] = True,
    source_at: Annotated[
        SourceAt,
        typer.Option(help="The true source: the WCS reference point, or the fitted centre."),
    ] = SourceAt.auto,
    fix: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Hold a key of the model, as in core_index=1.4."),
    ] = None,
    arm_half_length: Annotated[
        float | None, typer.Option(metavar="ARCMIN", help="Hold H at this value.")
    ] = None,
    energy: Annotated[
        list[float] | None,
        typer.Option(metavar="KEV", help="Once for images without ENERGY, or once for each image."),
    ] = None,
    pixel_size: Annotated[
        str | None, typer.Option(metavar="SIZE", help="In place of the WCS scale, as in '0.15 mm'.")
    ] = None,
    focal_length: Annotated[
        float | None,
        typer.Option(metavar="MM", help="For a scale in mm.  [default: FOCALLEN, or 1137]"),
    ] = None,
    force: options.Force = False,
) -> None:
    """Fit a PSF model to test images."""
    with working(1, command="fit-psf") as pool:
        from groundtools.operations.fit_psf import fit_psf

        summary = fit_psf(
            images, output, residual_map=residual_map, source_at=source_at.value, fix=_fixed(fix),
            arm_half_length_arcmin=arm_half_length, energies_kev=energy or (),
            pixel_size=pixel_size, focal_length_mm=focal_length, force=force, workers=pool,
        )  # fmt: skip
    shown = [key for key in summary.images[0] if key not in ("Image", "χ², formula")]
    say_table(shown, [[row[key] for key in shown] for row in summary.images])
    say()
    for remark in summary.remarks:
        say(remark)
    say(f"Wrote {', '.join(map(str, summary.files))}")


def _fixed(pairs: list[str] | None) -> dict[str, float]:
    fixed: dict[str, float] = {}
    for pair in pairs or ():
        name, _, value = (part.strip() for part in pair.partition("="))
        if name in fixed:
            raise InputError(f"--fix {pair}: {name} is fixed twice; give it once")
        try:
            fixed[name] = float(value)
        except ValueError:
            raise InputError(f"--fix {pair}: write NAME=VALUE, as in core_index=1.4") from None
    return fixed


def recalibrate(
    release: options.Release,
    observations: Annotated[
        list[Path],
        typer.Argument(metavar="OBS...", help="Event lists of known sources, or folders of them."),
    ],
    output: options.OutputFolder,
    catalogue: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Positions, in place of the headers'.")
    ] = None,
    attitude: options.Attitude = None,
    response: options.Response = None,
    gti: options.Gti = None,
    column: options.Column = None,
    name: Annotated[
        str | None,
        typer.Option(help="Of the new release.  [default: the parent's, with a date and a set ID]"),
    ] = None,
    valid_from: Annotated[
        str | None,
        typer.Option(
            metavar="DATE",
            help="As 2027-03-01, or 2027-03-01T14:30 in UTC.  "
            "[default: the day after the observations, if it is worth an upload]",
        ),
    ] = None,
    keep: Annotated[
        Keep | None,
        typer.Option(help="Keep T, β, Cε and H0 to H3 as they are, even if the PSF has changed."),
    ] = None,
    force: options.Force = False,
    workers: options.WorkerCount = None,
    cluster: options.Cluster = None,
) -> None:
    """Fit the PSF, geometry and background to in-orbit data, and write a new release."""
    with working(workers, cluster, "recalibrate") as pool:
        from groundtools.operations.recalibrate import recalibrate_release

        summary = recalibrate_release(
            release, observations, output, catalogue=catalogue,
            columns=options.column_names(column), attitude=attitude or (), response=response,
            gti=gti or (), name=name, valid_from=valid_from, keep=keep and keep.value,
            force=force, workers=pool,
        )  # fmt: skip
    for file, why in summary.left_out.items():
        tell(f"warning: {file} is left out: {why}")
    say_review(summary.review)
    say()
    for remark in summary.remarks:
        say_wrapped(remark)
    begins = f"is valid from {date_text(summary.valid_from)}"
    if not summary.comes_into_force:
        begins = "gives a point for the ageing, but does not come into force without --valid-from"
    say_wrapped(f"The new release, {summary.name}, {begins}.")
    say()
    say_release(output, summary.closure)


COMMANDS = (fit_psf, recalibrate)
