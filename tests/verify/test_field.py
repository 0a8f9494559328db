"""Lists of sources that were each traced where they lie."""

import json

import numpy as np
import pytest

import groundtools
from groundtools.verify import field

from support import BASELINE, FIELD_ARCMIN, table_hdu, write_fits

PLACES = [(0.5, 0.5), (0.3, 0.6), (0.7, 0.35)]
SHIFTS_ARCMIN = [(0, 0), (1.0, 0), (0, -0.5)]


def traced(path, psf, rng, places=PLACES, photons=60_000):
    """Photons of the release's own PSF, moved by a known amount at each place."""
    parts = []
    for place, shift in zip(places, SHIFTS_ARCMIN, strict=False):
        cells = np.divmod(
            rng.choice(psf.grid.size, photons, p=psf.grid.ravel() / psf.grid.sum()), 256
        )
        offsets = (cells + rng.random((2, photons))) / 128 - 1 + np.c_[list(shift)] / FIELD_ARCMIN
        parts.append([*np.broadcast_to(np.c_[list(place)] - 0.5, (2, photons)), *offsets])
    columns = zip(("SRC_Y", "SRC_Z", "DY", "DZ"), 19.2 * np.hstack(parts), strict=True)
    return write_fits(path, table_hdu("PHOTONS", {k: (v, "mm") for k, v in columns}))


def test_closure_maps_the_offsets_and_names_the_systematic(
    cli, tmp_path, psf, rng, quick_closure, monkeypatch
):
    monkeypatch.setattr(field, "_MAPS", 300)
    run = cli("verify", BASELINE, "--photons", traced(tmp_path / "p.fits", psf, rng), "--json")
    found = json.loads(run.out)["field"]
    by_place = {(one["y"], one["z"]): one for one in found["places"]}
    for place, shift in zip(PLACES, SHIFTS_ARCMIN, strict=True):
        one = by_place[place]
        assert (one["offset_y_arcmin"], one["offset_z_arcmin"]) == pytest.approx(shift, abs=0.17)
        assert one["counts_over_true"] == pytest.approx(1, abs=0.07)
    assert by_place[0.3, 0.6]["inside_percent"]["10000"] == 0
    assert 0.9 < found["systematic_needed_arcmin"] < 1.3
    assert run.status == 1
    assert f"systematic_arcmin to {found['systematic_needed_arcmin']:.2f}" in run.err


def test_the_forecast_puts_each_burst_on_a_traced_source(tmp_path, psf, rng):
    far = traced(tmp_path / "p.fits", psf, rng, [(0.02, 0.02)])
    near = traced(tmp_path / "q.fits", psf, rng, [(0.5, 0.5)])
    corner, centre = (
        groundtools.forecast_release(BASELINE, photons=p, trials=192) for p in (far, near)
    )
    assert corner.median_counts == pytest.approx(centre.median_counts * 0.28 / 0.724, rel=0.15)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"places": [(1.2, 0.5)]}, "must count from the detector's centre"),
        ({"photons": 5000}, "5000 photons cannot stand for a source at one place"),
    ],
)
def test_a_list_that_cannot_be_used_says_why(cli, tmp_path, psf, rng, options, cause):
    run = cli("forecast", BASELINE, "--photons", traced(tmp_path / "p.fits", psf, rng, **options))
    assert (run.status, "p.fits" in run.err, cause in run.err) == (2, True, True)


def test_the_studies_refuse_sources_that_cannot_be_moved(cli, tmp_path, psf, rng):
    path = traced(tmp_path / "p.fits", psf, rng, photons=10_000)
    assert "fixed places" in cli("characterize", BASELINE, "-o", "out", "--photons", path).err
