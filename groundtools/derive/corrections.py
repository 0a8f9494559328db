"""The trial of the two laws on random maps, and their correction where they fall short.

The laws come from noise-free maps and from small empty fields. That is enough for an MXT-like PSF
on a moderate background. It misses what a steep slope does to a source that it lifts over the
threshold, how widely the SNR scatters on a very low background, and the noise of a very sharp PSF.

Closure cannot draw these maps again. So a release states its corrections, the reference tables take
them as stated, and only the truth judges them.
"""

from dataclasses import replace

from groundtools.compute.digits import rounded
from groundtools.compute.workers import Workers
from groundtools.data.inputs import Inputs
from groundtools.derive.radius_refit import TRIAL_SEED
from groundtools.derive.software import STEPS
from groundtools.simulate.ladder import LEAST_DETECTED, Ladder
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.optic import Optic
from groundtools.tables.encode import with_systematic
from onboard_model import Tables
from onboard_model.thresholds import N_PIXELS

_DIGITS = 5
_SMOOTH_BINS = 10  # The blur of one bin widens a PSF of this FWHM by only a quarter of a percent.
#: A brightness whose radius holds less than the first figure gets more maps, to measure it to one
#: point. Under the second, the radius is fitted again. A true 85% escapes about once in a hundred.
_DOUBTFUL_PERCENT, _SHORT_PERCENT = 90.0, 88.0
#: The radius is also fitted again if it holds more than this at every brightness.
_WASTEFUL_PERCENT = 97.0
_DETECTIONS, _DETECTIONS_TO_FIT = 1000, 700


def derive_corrections(tables: Tables, inputs: Inputs, workers: Workers) -> dict[str, float]:
    """Try the threshold and the radius on the release's background, and correct what fails.

    Parameters
    ----------
    tables : Tables
        A whole set, with its last table as derived. Any given values of that table come later.
    inputs : Inputs
        The optic, the background and the false-alarm rate.
    workers : Workers
        The result does not depend on them.

    Returns
    -------
    dict
        The new values of that table, `snr_law` or `error_radius`. It is empty if the laws hold.

    Raises
    ------
    FitError
        If no values that the table can hold make the radius true.
    """
    simulation = MonteCarlo(_sharp_optic(inputs), TRIAL_SEED, workers)
    steps = STEPS[tables.software]
    # The radius must hold for the sources that the threshold on board detects.
    tables, values = steps.corrected_threshold(tables, inputs, workers)

    # The systematic is for a real optic. The model's own photons must do without it.
    bare = with_systematic(tables, 0)
    ladder = Ladder(simulation, "Trial of the radius", bare, inputs.config.background.unevenness)
    rungs = [
        ladder.filled(rung, _DETECTIONS) if rung.inside_percent < _DOUBTFUL_PERCENT else rung
        for background in inputs.promised_backgrounds
        for rung in ladder.rungs(background, _least_detected(inputs))
    ]
    tightest = min((rung.inside_percent for rung in rungs), default=_DOUBTFUL_PERCENT)
    if not _SHORT_PERCENT <= tightest <= _WASTEFUL_PERCENT:
        # A law that is fitted to the rungs can sag between them, so the fit gets more of them.
        rungs += ladder.between(rungs)
        values |= steps.refit_radius([ladder.filled(rung, _DETECTIONS_TO_FIT) for rung in rungs])
    return {name: rounded(value, _DIGITS) for name, value in values.items()}


def _least_detected(inputs: Inputs) -> float:
    """Return the share of detected sources at which the trial's ladder ends.

    A few maps give that share only roughly, and the radius changes fastest there. So the trial goes
    on to half of what is promised, as long as false alarms stay a tenth of the detections.
    """
    false_alarms = inputs.config.confidence.false_alarm_rate
    return min(max(LEAST_DETECTED / 2, 10 * false_alarms), LEAST_DETECTED)


def _sharp_optic(inputs: Inputs) -> Optic:
    """Return the optic, with photons from the finest grid if the map's bins are coarse for its PSF.

    Photons that are drawn from the map's own grid are blurred by a bin. That hides some of the
    pull of the bins on the barycentre, which is the whole error of a bright, sharp source.
    """
    optic = inputs.attainable_optic
    if optic.psf.fwhm_arcmin > _SMOOTH_BINS * optic.psf.bin_arcmin:
        return optic
    finest = replace(inputs, config=inputs.config.changed(optics={"n_d": N_PIXELS}))
    return optic.drawing_from(finest.psf)
