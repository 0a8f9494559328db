"""Derive every table from a config's inputs, either as published or tuned."""

from dataclasses import replace
from pathlib import Path

from groundtools.compute.workers import Workers
from groundtools.data.readings import warn
from groundtools.derive.products import Products, products_for, published_products, with_confidence
from groundtools.derive.suspects import naming_the_setting
from groundtools.optics.kernel import NO_SHIFT
from groundtools.release.files.tuning import TUNING, tuning_bytes
from groundtools.release.inputs import ReleaseInputs
from groundtools.release.publish.layout import naming_the_rounding
from groundtools.release.publish.proof import Attachments
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.tune.band import choose_band
from groundtools.tune.candidate import MOST_GHOSTS_ADDED_PERCENT
from groundtools.tune.tuning import compare, tune


def derive_release(
    inputs: ReleaseInputs, workers: Workers, with_evidence: bool = True
) -> tuple[Products, Attachments]:
    """Derive every table.

    With `with_evidence`, tuned tables are also compared with published ones.
    """
    workers.report("Deriving the tables", 0, 1)
    with naming_the_setting(inputs), naming_the_rounding(inputs):
        if inputs.is_to_be_tuned:
            return _tuned(inputs, workers, with_evidence)
        return with_confidence(products_for(inputs), inputs, workers), Attachments()


def _tuned(
    inputs: ReleaseInputs, workers: Workers, with_evidence: bool
) -> tuple[Products, Attachments]:
    config, given = inputs.config, inputs.given
    has_band = {"energy_min_kev", "energy_max_kev"} & given.of("camera").keys()
    bands = choose_band(inputs) if config.background.spectrum and not has_band else None
    if bands:
        inputs = replace(inputs, tuned_band_kev=bands[1].band_kev)

    # No choice depends on the geometry, so tuning runs on the real one. A T that is given for a
    # fixed axis has that axis folded in, and would misplace every source there.
    is_folded = inputs.fixed_geometry.shift != NO_SHIFT
    around = given.only("search", "counts", *(() if is_folded else ("psf_fourier",)))
    published = published_products(config, inputs.psf, around).tables
    tuning = tune(published, inputs, MonteCarlo(inputs.optic, config.seed, workers), around)
    if (added := tuning.scores[0].more_ghosts_percent or 0) > MOST_GHOSTS_ADDED_PERCENT:
        warn(
            Path("tuning"),
            f"with the best kernel, the share of lone sources with a false companion is up to "
            f"{added:.0f} points above that of published tables",
        )
    products = tuning.products
    if given:
        products = products_for(inputs, products.kernel, products.choices)
    products = with_confidence(products, inputs, workers)
    if not with_evidence:
        return products, Attachments()

    from groundtools.report.tuning import tuning_section  # matplotlib is slow to import

    published = products_for(inputs).tables if given else published
    simulation = MonteCarlo(inputs.attainable_optic, config.seed, workers)
    rows = list(compare(published, products.tables, inputs, simulation))
    record = {TUNING: tuning_bytes(rows, tuning.scores)}
    return products, Attachments([tuning_section(tuning, rows, bands)], files=record)
