"""`fit-psf`: a PSF model from test images."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from numbers import Real
from pathlib import Path

from astropy.table import Table

from groundtools.calibrate.fitting.formula import ARM_LENGTH, BOUNDS
from groundtools.calibrate.psf.psf_fit import fit_psf_model
from groundtools.compute.workers import SERIAL, Workers
from groundtools.errors import InputError
from groundtools.io.events.observation import observation_files
from groundtools.io.psf.images import ImageOptions, read_psf_images
from groundtools.io.psf.model import map_path, model_files
from groundtools.io.syntax.objects import FitsSource, as_sources
from groundtools.io.syntax.reading import PathLike
from groundtools.optics.psf_model import PsfModel
from groundtools.release.guard import Guard
from groundtools.report.psf import parameter_table, psf_fit_page, remarks
from groundtools.results import Result, table_of


@dataclass(frozen=True)
class PsfFitSummary(Result):
    """The files written, each image's row of the report's table, and what a user must know."""

    files: tuple[Path, ...]
    images: tuple[dict[str, str], ...]
    remarks: tuple[str, ...]
    _model: PsfModel

    def to_table(self) -> Table:
        """Return one row for each energy, with the parameters of the Leicester formula."""
        lines = zip(self._model.energies_kev, self._model.shapes, strict=True)
        return table_of({"energy_kev": energy} | asdict(shape) for energy, shape in lines)

    def _in_a_line(self) -> str:
        return f"{self.files[0]}, at {len(self._model.shapes)} energies"


def fit_psf(
    images: Sequence[FitsSource],
    output: PathLike,
    *,
    residual_map: bool = True,
    source_at: str = "auto",
    fix: Mapping[str, float] | None = None,
    arm_half_length_arcmin: float | None = None,
    energies_kev: Sequence[float] = (),
    pixel_size: str | None = None,
    focal_length_mm: float | None = None,
    seed: int = 0,
    force: bool = False,
    workers: Workers = SERIAL,
) -> PsfFitSummary:
    """Write the model `output`, with NAME_residual.fits and NAME_report.html beside it.

    Parameters
    ----------
    images
        FITS files with images of a point source, or folders of them.
    output
        The YAML file to write.
    residual_map
        Whether to add a map of what the formula misses, where one helps.
    source_at
        Where the source truly lies: at the WCS "reference" point, at the centre of the "fit", or
        "auto".
    fix
        Parameters to hold at every energy, by their keys in the model, as in {"core_index": 1.4}.
    arm_half_length_arcmin
        A value to hold H at. `fix` can do the same.
    energies_kev
        One for all images without an energy, or one for each image.
    pixel_size
        The size of a pixel, in place of the WCS scale, as in "0.15 mm".
    focal_length_mm
        The focal length that turns a scale in mm into angles. The default is FOCALLEN, or 1137.
    seed
        The seed that chooses the photons on which the residual map is judged.
    force
        Whether to replace an earlier output.
    workers
        From `start_workers`; it is told of progress.

    Returns
    -------
    PsfFitSummary
        The files written, a row for each image, and remarks.

    Raises
    ------
    InputError
        If a file cannot be used, or shows no source.
    FitError
        If the formula cannot describe an image. Nothing is written.
    """
    if source_at not in ("auto", "reference", "fit"):
        raise InputError(f"source_at is {source_at!r}; it must be auto, reference or fit")
    fixed = _fixed(fix or {}, arm_half_length_arcmin)
    if not images:
        raise InputError("there are no images to fit")
    path, sources = Path(output), as_sources(observation_files(images, argument="images"), "images")
    data = read_psf_images(sources, ImageOptions(energies_kev, pixel_size, focal_length_mm))
    report = path.parent / f"{path.stem}_report.html"
    guard = Guard(force, sources)
    guard.check_files(path, [report, map_path(path)] if residual_map else [report])

    result = fit_psf_model(
        data, with_map=residual_map, source_at=source_at, fixed=fixed, seed=seed, workers=workers
    )
    workers.report("Report", 0, 1)
    files = {report: psf_fit_page(path.name, result).html()}
    files |= model_files(result.model, path, result.errors)
    guard.write_files(path, files[path], {p: data for p, data in files.items() if p != path})
    table = parameter_table(result)
    rows = tuple(dict(zip(table.headings, row, strict=True)) for row in table.rows)
    return PsfFitSummary(tuple(reversed(files)), rows, tuple(remarks(result)), result.model)


def _fixed(fix: Mapping[str, float], arm_length_arcmin: float | None) -> dict[str, float]:
    fixed = dict(fix)
    if arm_length_arcmin is not None:
        if ARM_LENGTH in fixed:
            raise InputError(f"{ARM_LENGTH} is fixed twice; give it once")
        fixed[ARM_LENGTH] = arm_length_arcmin
    for name, value in fixed.items():
        if name not in BOUNDS:
            raise InputError(f"{name!r} cannot be fixed; it must be one of {', '.join(BOUNDS)}")
        low, high = BOUNDS[name]
        if not (isinstance(value, Real) and low <= float(value) <= high):
            raise InputError(
                f"{name} is fixed at {value}; it must be a number from {low} to {high}"
            )
    return fixed
