"""What a mission's layout costs: `python benchmarks/layout.py`.

It times `generate` with and without the worked example, in turn and by CPU time, so that a busy
machine slows both alike. It then fits three forms of β, and stores T in fewer and fewer bits.
"""

import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import groundtools
from groundtools.derive.products import products_for, with_confidence
from groundtools.derive.rounding_costs import rounding_costs
from groundtools.operations.generate import chosen_inputs

ROUNDS, MOST_WITH_OVER_WITHOUT = 3, 1.3
PAPER = {"flight_software": "paper"}
#: Each form has the example's four names for its parameters, or fewer.
FORMS = {
    "a parabola": "peak * (1 - dome * ((y - 0.5)**2 + (z - 0.5)**2))",
    "a product of quartics": "peak * "
    + " * ".join(f"(1 - dome * ({x} - 0.5)**2 - wall * ({x} - 0.5)**4)" for x in "yz"),
    "a product of exponential walls": "peak * "
    + " * ".join(f"(1 - wall * (exp(-rate * {x}) + exp(-rate * (1 - {x}))))" for x in "yz"),
}
START = {"peak": 0.7, "dome": 0.3, "wall": 0.3, "rate": 10}


def cpu_seconds(folder: Path, layout: Path | None) -> float:
    start = time.process_time()
    groundtools.generate_release(folder / "out", PAPER, layout=layout, force=True)
    return time.process_time() - start


def with_form(example: str, expression: str) -> str:
    start = {name: value for name, value in START.items() if name in expression}
    old = example.partition("expression: ")[2].partition("\n\n")[0]
    names = (", ".join(f"beta.{name}" for name in one) for one in (START, start))
    return example.replace(old, f"{expression}\n  start: {start}").replace(*names)


def main(folder: Path) -> bool:
    layout = folder / "layout.yaml"
    groundtools.write_default_config(layout, layout=True)
    example = layout.read_text("utf-8")
    cpu_seconds(folder, layout)  # so that neither pays for the imports
    ratio = median(cpu_seconds(folder, layout) / cpu_seconds(folder, None) for _ in range(ROUNDS))
    print(f"generate, with a layout over without: {ratio:.2f} (at most {MOST_WITH_OVER_WITHOUT})")

    for name, expression in FORMS.items():
        layout.write_text(with_form(example, expression), "utf-8")
        fit = groundtools.derive_products(PAPER, layout=layout).fits["beta"]
        print(f"β as {name}: {fit.rms:.2g}% rms, {fit.worst:.3g}% at worst")
    for bits in (14, 10, 8, 6, 4):
        layout.write_text(example.replace("6.103515625e-5", f"2**-{bits}"), "utf-8")
        inputs = chosen_inputs(PAPER, None, None, None, None, layout=layout)
        costs = rounding_costs(inputs, with_confidence(products_for(inputs), inputs))
        cost = next(one for one in costs if one.field.value == "psf_fourier.coefficients")
        print(
            f"T with {bits} fractional bits: {cost.position_arcmin:.3f}′, "
            f"S {cost.counts_percent:+.2f}%, B {cost.background_counts:+.1f}"
        )
    return ratio <= MOST_WITH_OVER_WITHOUT


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(scratch)))
