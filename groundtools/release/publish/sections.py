"""The sections of a release's report that take a simulation or a plot."""

from groundtools.data.inputs import Inputs
from groundtools.derive.products import Products
from groundtools.errors import InputError
from groundtools.report.forecast import SHARE_TITLE, share_section
from groundtools.report.given import given_sections
from groundtools.report.page import Section
from groundtools.report.release_plots import plotted_sections
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.studies.forecast.afterglows import SWIFT_AFTERGLOWS
from groundtools.studies.forecast.follow_up import FollowUp
from groundtools.studies.forecast.requirement import Campaign, forecast
from onboard_model import Tables

#: For each N_D, this many trials of the forecast take about a third of a second.
_TRIALS = {64: 1536, 128: 768, 256: 288}


def release_sections(inputs: Inputs, products: Products) -> list[Section]:
    """Return the given values, the forecast, and then the plots."""
    return [
        *given_sections(inputs, products.derived),
        forecast_section(inputs, products.tables),
        *plotted_sections(inputs, products.tables, products.fits),
        *_correction_sections(products),
    ]


def _correction_sections(products: Products) -> list[Section]:
    """Return a section that lists the values that were set on random maps, if there are any."""
    values = [
        f"{table}.{key} = {value:.4g}"
        for table, corrected in products.corrections.items()
        for key, value in corrected.items()
    ]
    text = (
        "The fits above fell short on random maps of this release's background. These values were "
        f"therefore set on those maps: {', '.join(values)}."
    )
    return [Section("Corrections", [text])] if values else []


def forecast_section(inputs: Inputs, tables: Tables) -> Section:
    """Return a quick forecast on the built-in bursts."""
    try:
        follow_up = FollowUp.of(inputs, tables, MonteCarlo(inputs.optic, inputs.config.seed))
    except InputError as error:  # a release may be made for a spectrum that no afterglow has
        return Section(SHARE_TITLE, [f"There is no figure: {error}."])
    campaign = Campaign(SWIFT_AFTERGLOWS, inputs.config.background.rate_per_s)
    return share_section(forecast(follow_up, campaign, _TRIALS[tables.n_d]))
