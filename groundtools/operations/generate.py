"""`generate`: from a config to a proved release."""

from pathlib import Path

from groundtools.compute.workers import SERIAL, Workers
from groundtools.derive.products import Products, published_products, with_confidence
from groundtools.errors import InputError
from groundtools.files.output import check_folder
from groundtools.files.yaml_text import document
from groundtools.formats.config import read_config
from groundtools.operations.publish import Evidence, publish
from groundtools.release.folder import PathLike
from groundtools.release.inputs import Inputs, read_inputs
from groundtools.release.ownership import is_ours
from groundtools.report.tuning import tuning_record, tuning_section
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.optic import Optic
from groundtools.tune.tuning import compare, tune
from groundtools.verify.check import Closure

TUNING = "tuning.yaml"


def generate_release(
    output: PathLike,
    config: PathLike | None = None,
    *,
    psf: PathLike | None = None,
    arf: PathLike | None = None,
    tuning: str | None = None,
    force: bool = False,
    report: bool = True,
    workers: Workers = SERIAL,
) -> Closure:
    """Derive every table, prove closure, and write the release folder `output`.

    `psf`, `arf` and `tuning` override the config. If closure fails, `ClosureError` is raised.
    """
    if tuning not in (None, "published", "tuned"):
        raise InputError(f"the tuning is {tuning!r}; it must be published or tuned")
    files = {"psf": psf, "effective_area": arf}
    settings = read_config(None if config is None else Path(config)).changed(
        optics={key: Path(path) for key, path in files.items() if path is not None},
        tuning={"mode": tuning} if tuning else {},
    )
    inputs = read_inputs(settings)
    check_folder(Path(output), force, is_ours)
    products, evidence = derive_release(inputs, workers)
    return publish(
        inputs, products, evidence, Path(output), force=force, report=report, workers=workers
    )


def derive_release(inputs: Inputs, workers: Workers) -> tuple[Products, Evidence]:
    """Every table, in the config's tuning."""
    config = inputs.config
    simulation = MonteCarlo(Optic(inputs.psf), config.seed, workers)
    published = published_products(config, inputs.psf)
    if config.tuning.mode == "published":
        return with_confidence(published, config, simulation), Evidence()

    tuning = tune(published.tables, config, simulation)
    products = with_confidence(tuning.products, config, simulation)
    rows = list(compare(published.tables, products.tables, config, simulation))
    record = {TUNING: document(tuning_record(tuning, rows)).encode()}
    return products, Evidence([tuning_section(tuning, rows)], files=record)
