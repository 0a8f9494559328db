import subprocess
import sys

import numpy as np
import pytest

from groundtools.compute.fitting import least_squares
from groundtools.errors import FitError

X = np.arange(10.0)
WIDE = (0.0, -99.0, 99.0)


@pytest.fixture
def line(rng):
    y = 2 + 0.5 * X + rng.normal(0, 0.1, len(X))
    return y, least_squares("a line", lambda p: p["a"] + p["b"] * X - y, {"a": WIDE, "b": WIDE})


def test_a_line_has_the_errors_and_the_correlation_of_the_textbook(line):
    y, fit = line
    spread = np.sum((X - X.mean()) ** 2)
    slope = (X - X.mean()) @ y / spread
    scatter = np.sqrt(np.sum((y - y.mean() - slope * (X - X.mean())) ** 2) / (len(X) - 2))
    assert fit.values["b"] == pytest.approx(slope)
    assert fit.errors["b"] == pytest.approx(scatter / np.sqrt(spread))
    assert fit.correlation("a", "b") == pytest.approx(-X.mean() / np.sqrt(np.mean(X**2)))


def test_errors_propagate_with_their_correlation(line):
    # At the mean of x, a line's height is independent of its slope.
    _, fit = line
    centred = fit.propagated(lambda p: {"height": p["a"] + p["b"] * X.mean(), "b": p["b"]})
    assert centred.errors["height"] == pytest.approx(fit.errors["b"] * X.std())
    assert centred.correlation("height", "b") == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("residuals", "cause"),
    [
        (lambda p: p["x"] - 5 - X, "ended on a bound: x"),
        (lambda p: X * np.nan, "not finite"),
        (lambda p: X, "do not determine"),
    ],
)
def test_a_fit_that_went_wrong_is_an_error(residuals, cause):
    with pytest.raises(FitError, match=cause):
        least_squares("a test", residuals, {"x": (0.5, 0, 1)})


def test_lmfit_is_not_loaded_before_the_first_fit():
    modules = "groundtools.cli, groundtools.operations.generate, groundtools.operations.localize"
    check = f"import sys, {modules}; sys.exit('lmfit' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
