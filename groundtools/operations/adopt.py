"""`adopt`: record the tables that are on board as a release, and judge them against the truth."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from groundtools.adopt import side_by_side
from groundtools.adopt.mix_ups import find_mix_up
from groundtools.adopt.side_by_side import Performance
from groundtools.compute.workers import SERIAL, Workers
from groundtools.config.settings import Kept
from groundtools.derive.figures import figures
from groundtools.derive.fourier import fourier_table
from groundtools.derive.products import Products
from groundtools.derive.suspects import check_width
from groundtools.errors import InputError
from groundtools.io.config_file import ConfigSource, read_config
from groundtools.io.syntax.reading import PathLike
from groundtools.layout.file import read_layout
from groundtools.operations import on_board
from groundtools.optics.kernel import Kernel
from groundtools.release.contents import with_manifest
from groundtools.release.files.closure import closure_bytes
from groundtools.release.guard import RELEASE, Guard
from groundtools.release.inputs import ReleaseInputs, read_inputs
from groundtools.release.names import CLOSURE, REPORT
from groundtools.release.publish.derivation import derive_release
from groundtools.release.publish.proof import files_of, scratch_release
from groundtools.release.publish.review import review_upload
from groundtools.report.adoption import adoption_page
from groundtools.report.release import release_page
from groundtools.results import Result, table_of
from groundtools.tables.encode import bind, encode_set
from groundtools.tables.given import NamedValues, by_table, with_sizes
from groundtools.verify.check import Closure
from groundtools.verify.closure import verify_release
from onboard_model import TableError, Tables

if TYPE_CHECKING:
    from astropy.table import Table

_LINEAGE = {"adopted": True}


@dataclass(frozen=True)
class Adoption(Result):
    """How good the tables on board are, on the optic that the config describes.

    Attributes
    ----------
    closure : Closure
        Every check. `passed` is its verdict.
    on_board, fresh
        For these tables and for freshly derived ones: `r90_faint_arcmin`, `r90_bright_arcmin`,
        `counts_read` and `inside_radius`.
    advice : {"keep", "upload"}
        Whether fresh tables are worth an upload. `reason` says why, in a sentence.
    mix_up : str or None
        If T is poor because it was stored in another convention, a sentence that names the mistake.
    """

    closure: Closure
    on_board: Performance
    fresh: Performance
    advice: str
    reason: str
    mix_up: str | None

    @property
    def passed(self) -> bool:
        """Return whether the tables pass closure."""
        return self.closure.passed

    @property
    def headline(self) -> str:
        """Return a line that says whether to keep the tables on board."""
        if not self.passed:
            return "The tables on board fail closure: replace them"
        if self.advice == "upload":
            return "The tables on board pass closure, but fresh ones are worth an upload"
        if self.overridden:
            return "Fresh tables would do no better: keep those on board, but heed the warnings"
        return "The tables on board are good: keep them"

    @property
    def overridden(self) -> list[str]:
        """The checks that these tables miss, and that a given value excuses."""
        return [check.name for check in self.closure.checks if check.passed and check.finding]

    def as_json(self) -> dict[str, Any]:
        """Return what `adopt --json` prints: closure's keys, and the other attributes."""
        own = {key: value for key, value in asdict(self).items() if key != "closure"}
        return self.closure.as_json() | own

    def to_table(self) -> "Table":
        """Return one row for the tables on board, and one for fresh ones."""
        return table_of(
            {"tables": key} | asdict(getattr(self, key)) for key in ("on_board", "fresh")
        )

    def _in_a_line(self) -> str:
        return self.headline


def adopt_tables(
    tables: PathLike,
    output: PathLike,
    config: ConfigSource | None = None,
    *,
    layout: PathLike | None = None,
    force: bool = False,
    report: bool = True,
    workers: Workers = SERIAL,
) -> Adoption:
    """Write the tables that are on board as a release, with every value exactly as it is.

    Tables that fail closure are written too, since they are what is on board. Such a release can
    be a parent, or the base of a delta, but it is never uploaded.

    Parameters
    ----------
    tables : path
        A folder of our tables or of a layout's blocks, an .npz or YAML file of values by their
        names, or telemetry that holds a dump of the memory.
    output : path
        The folder to write.
    config : dict or path, optional
        The optic that the tables are judged on. It also gives the camera's tables if they are
        missing, and any `fixed` value.
    layout : path, optional
        The mission's own layout of the tables in memory, in place of the config's.
    force : bool
        Whether to replace an earlier release at `output`.
    report : bool
        Whether to write report.html.
    workers : optional
        From `start_workers`. By default, all runs in this process.

    Returns
    -------
    Adoption
        With `passed`, the figures beside those of fresh tables, and the `advice`.

    Raises
    ------
    InputError
        If a file cannot be used, or a value is missing or out of its range.
    """
    source, settings = Path(tables), read_config(config).model_copy(update={"kept": Kept()})
    if layout is not None:
        settings = settings.model_copy(update={"layout": Path(layout)})
    mission = read_layout(settings.layout) if settings.layout else None
    found = on_board.read_on_board(source, settings, mission)
    software = on_board.software_of(source, {**settings.fixed.named, **found.values}, settings)
    settings = settings.model_copy(update={"flight_software": software})
    optic = read_inputs(on_board.config_for(source, found.values, settings))
    check_width(optic.psf, optic.config.optics)
    values = on_board.whole_set(source, found, optic)
    guard = Guard(force, [source, *source.glob("*.*"), config, *optic.sources])
    guard.check_folder(Path(output), RELEASE)

    fresh, _ = derive_release(optic, workers, with_evidence=False)
    optic = optic.as_tuned(fresh.choices)
    held = _as_a_set(source, values, found.binaries, optic, fresh)
    kept = {name: one for name, one in values.items() if name not in optic.given.fixed}
    inputs = optic.keeping(kept).as_tuned(None)
    products = Products(held, (), derived=by_table(fresh.values), blocks=found.blocks)

    workers.report("Closure", 0, 1)
    files = files_of(inputs, products)
    with scratch_release(files, inputs, held, _LINEAGE) as trial:
        closure = verify_release(trial.path, workers=workers)
    files[CLOSURE] = closure_bytes(closure.as_json())
    with (
        scratch_release(files, inputs, held, _LINEAGE) as old,
        scratch_release(files_of(optic, fresh), optic, fresh.tables, {}) as new,
    ):
        review, _ = review_upload(old, new, workers, Closure(()))
    advice = "upload" if review.advice == "upload" else "keep"
    adoption = Adoption(
        closure,
        side_by_side.performance(held, inputs, workers),
        side_by_side.performance(fresh.tables, optic, workers),
        advice,
        review.reason.replace("The new tables", "Fresh tables"),
        _mix_up(values, inputs, fresh) if advice == "upload" else None,
    )
    if report:
        workers.report("Report", 0, 1)
        from groundtools.release.publish.sections import release_sections  # it imports matplotlib

        page = release_page(inputs, products, closure, release_sections(inputs, products))
        remarks = [adoption.reason, *filter(None, [adoption.mix_up])]
        rows = side_by_side.rows(adoption.on_board, adoption.fresh)
        files[REPORT] = adoption_page(page, adoption.headline, advice, remarks, rows).html()
    guard.write_folder(Path(output), with_manifest(files, inputs, held, _LINEAGE), RELEASE)
    return adoption


def _as_a_set(
    source: Path,
    values: NamedValues,
    binaries: dict[str, bytes],
    optic: ReleaseInputs,
    fresh: Products,
) -> Tables:
    """Encode the values as a set of tables. A table that came as bytes keeps those very bytes."""
    try:
        tables = encode_set({name: with_sizes(name, one) for name, one in by_table(values).items()})
        return bind({**tables.binaries, **binaries})
    except TableError as error:
        mix_up = _mix_up(values, optic, fresh)
        raise InputError(f"{source}: {error}" + (f". {mix_up}" if mix_up else "")) from None


def _mix_up(values: NamedValues, inputs: ReleaseInputs, fresh: Products) -> str | None:
    ours = fourier_table(inputs.psf, Kernel(shift=fresh.kernel.shift))
    return find_mix_up(values, inputs, ours, figures(fresh.tables, inputs))
