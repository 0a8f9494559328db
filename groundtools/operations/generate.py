"""`generate`: from a config to a proved release."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from groundtools.compute.workers import SERIAL, Workers
from groundtools.data.readings import warn
from groundtools.derive.products import Products, published_products, with_confidence
from groundtools.derive.suspects import naming_the_setting
from groundtools.errors import InputError
from groundtools.io.config_file import ConfigSource, read_config
from groundtools.io.syntax.objects import TableSource, as_sources
from groundtools.io.syntax.reading import PathLike
from groundtools.release.files.tuning import TUNING, tuning_bytes
from groundtools.release.guard import RELEASE, Guard
from groundtools.release.inputs import Inputs, read_inputs
from groundtools.release.publish.proof import Attachments, publish
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.tune.band import choose_band
from groundtools.tune.tuning import compare, tune
from groundtools.verify.check import Closure


def generate_release(
    output: PathLike,
    config: ConfigSource | None = None,
    *,
    psf: TableSource | None = None,
    arf: TableSource | None = None,
    tuning: str | None = None,
    flight_software: str | None = None,
    force: bool = False,
    report: bool = True,
    workers: Workers = SERIAL,
) -> Closure:
    """Derive every table, prove closure, and write the release folder `output`.

    Parameters
    ----------
    output : path
        The folder to write.
    config : dict or path, optional
        The settings, or a YAML file of them. Without one, every setting has its default.
    psf, arf : path, optional
        A PSF model and an effective area, in place of the config's.
    tuning : {"published", "tuned"}, optional
        How table values are chosen, in place of the config's choice.
    flight_software : {"paper", "extended"}, optional
        The software that the tables are for, in place of the config's choice.
    force : bool
        Whether to replace an earlier release at `output`. Files of your own in it stay.
    report : bool
        Whether to write report.html.
    workers : optional
        From `start_workers`. By default, all runs in this process.

    Returns
    -------
    Closure
        The checks, all of which passed, and any `warnings`.

    Raises
    ------
    InputError
        If a file, a setting or the output path cannot be used.
    FitError
        If a table cannot be fitted to this PSF.
    ClosureError
        If closure fails. Only the report is then written.
    """
    inputs = chosen_inputs(config, psf, arf, tuning, flight_software)
    guard = Guard(force, [None if isinstance(config, Mapping) else config, *inputs.sources])
    guard.check_folder(Path(output), RELEASE)
    products, attachments = derive_release(inputs, workers)
    return publish(
        inputs, products, attachments, Path(output), guard=guard, report=report, workers=workers
    )


def chosen_inputs(
    config: ConfigSource | None,
    psf: TableSource | None,
    arf: TableSource | None,
    tuning: str | None,
    flight_software: str | None,
) -> Inputs:
    """The config with these options in place of its own choices, and the files that it names."""
    if tuning not in (None, "published", "tuned"):
        raise InputError(f"the tuning is {tuning!r}; it must be published or tuned")
    if flight_software not in (None, "paper", "extended"):
        raise InputError(
            f"the flight software is {flight_software!r}; it must be paper or extended"
        )
    files = {"psf": as_sources(psf, "psf"), "effective_area": as_sources(arf, "arf")}
    settings = read_config(config).changed(
        optics={key: given[0] for key, given in files.items() if given},
        tuning={"mode": tuning} if tuning else {},
    )
    if flight_software:
        settings = settings.model_copy(update={"flight_software": flight_software})
    inputs = read_inputs(settings)
    _warn_of_conflict(inputs, config)
    return inputs


def _warn_of_conflict(inputs: Inputs, config: ConfigSource | None) -> None:
    chosen, stated = inputs.config.confidence.systematic_arcmin, inputs.model.systematic_arcmin
    if config is not None and chosen is not None and stated not in (None, chosen):
        warn(
            Path("config" if isinstance(config, Mapping) else config),
            f"confidence.systematic_arcmin is {chosen:g}′, but the PSF model states {stated:g}′. "
            f"The config's {chosen:g}′ is used; empty that key to use the model's",
        )


def derive_release(
    inputs: Inputs, workers: Workers, with_evidence: bool = True
) -> tuple[Products, Attachments]:
    """Every table, in the config's tuning. The evidence sets tuned tables beside published ones."""
    config = inputs.config
    workers.report("Deriving the tables", 0, 1)
    is_tuned = config.tuning.mode == "tuned"
    bands = choose_band(inputs) if is_tuned and config.background.spectrum else None
    if bands:
        inputs = replace(inputs, tuned_band_kev=bands[1].band_kev)
    with naming_the_setting(config.optics):
        products = published_products(config, inputs.psf)
    if not is_tuned:
        return with_confidence(products, inputs, workers), Attachments()

    simulation, published = MonteCarlo(inputs.optic, config.seed, workers), products.tables
    tuning = tune(published, inputs, simulation)
    products = with_confidence(tuning.products, inputs, workers)
    if not with_evidence:
        return products, Attachments()

    from groundtools.report.tuning import tuning_section  # matplotlib is slow to import

    rows = list(compare(published, products.tables, config, simulation))
    record = {TUNING: tuning_bytes(rows, tuning.scores)}
    return products, Attachments([tuning_section(tuning, rows, bands)], files=record)
