"""Show the five numbers of the table `snr_law`, each on the plot from which it can be read."""

import numpy as np

from groundtools.compute.record import FitRecord
from groundtools.data.inputs import Inputs
from groundtools.report.canvas import canvas, log_scale
from groundtools.report.page import Section
from onboard_model.layout import SnrLaw
from onboard_model.snr_law import PIVOT_SNR, r90_arcmin

_GUIDE = {"color": "0.5", "linewidth": 1}


def snr_law_section(inputs: Inputs, law: SnrLaw, empty: FitRecord, radius: FitRecord) -> Section:
    """Build the section on the SNR law.

    `empty` and `radius` hold the simulated points behind the threshold and the radius.
    """
    rate = inputs.config.confidence.false_alarm_rate
    snr = np.geomspace(min(law.threshold, PIVOT_SNR), 2 * radius.x.max())
    power = law.radius_arcmin * (snr / PIVOT_SNR) ** -law.radius_index
    with canvas(1, 2, 3.8) as plot:
        left, right = plot.axes
        left.plot(empty.measured, empty.x, "o", markerfacecolor="none", label="simulated")
        left.plot(empty.fitted, empty.x, label="fit")
        left.axvline(law.threshold, label=f"threshold, {law.threshold:.2f}", **_GUIDE)
        left.axhline(rate, linestyle=":", label=f"false-alarm rate, {rate:g}", **_GUIDE)
        left.set(xlabel="SNR", ylabel=empty.x_label)
        log_scale(left, "y")

        right.plot(radius.x, radius.measured, "o", markerfacecolor="none", label="simulated")
        right.plot(snr, r90_arcmin(law, snr), label="as uploaded, with the systematic")
        label = f"{law.radius_arcmin:.2f}′ at an SNR of 10, index {law.radius_index:.2f}"
        right.plot(snr, power, "--", label=label)
        for name, style in (("method", ":"), ("systematic", "-.")):
            if level := getattr(law, f"{name}_arcmin"):
                right.axhline(level, linestyle=style, label=f"{name}, {level:.2f}′", **_GUIDE)
        right.set(xlabel="SNR", ylabel=radius.y_label)
        log_scale(right, "xy", (1, 2, 5))
        left.legend()
        right.legend()
        picture = plot.picture("The SNR of empty fields, and r90 of lone central sources.")
    text = (
        f"A source is detected above an SNR of {law.threshold:.2f}. Its radius is "
        f"{law.radius_arcmin:.2f}′ × (SNR/10)^−{law.radius_index:.2f}, with "
        f"{law.method_arcmin:.2f}′ for the method and a systematic of {law.systematic_arcmin:.2f}′ "
        f"in quadrature. Both are derived for B = {inputs.standard_background:.0f}, which is ten "
        "minutes of this release's background. The form follows MXT's public notices; the numbers "
        "are ours."
    )
    return Section("Detection and error radius", [text, picture])
