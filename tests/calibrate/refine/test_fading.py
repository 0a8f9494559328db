"""Windows in the ground fit, and the advice on a source that fades."""

import json

import numpy as np
import pytest
from astropy.table import Table

from groundtools import localize_files, refine_files
from groundtools.calibrate.refine.fading import TimedPhotons, better_window
from onboard_model import Photons

from observations import gti
from skies import during, formula_source, stray_light, write_events
from support import BASELINE, write_fits

HERE, THERE = 0.4 + 0.6j, 0.75 + 0.3j


def advice(psf, *parts, positions=(HERE,)):
    i, j, kev, time = (np.concatenate(column) for column in zip(*parts, strict=True))
    photons = Photons(time, (i + 0.5) / 256, (j + 0.5) / 256, kev)
    return better_window([TimedPhotons(photons, np.array([[0, 600.0]]), positions, psf)], 0, 2, 0.4)


def test_only_a_source_that_fades_gets_a_window(psf, rng):
    def light(start=0, stop=600):
        return during(rng, start, stop, stray_light(rng, 600))

    def source(place, counts, start=0, stop=600):
        return during(rng, start, stop, formula_source(rng, place, counts))

    assert advice(psf, light(), source(HERE, 120, stop=60)).span_s == (0, 60)
    for _ in range(10):
        assert advice(psf, light(), source(HERE, 80)) is None
    assert advice(psf, light(), source(HERE, 120, start=500)) is None
    assert advice(psf, light(), light(stop=60), source(HERE, 120)) is None
    neighbour = source(THERE, 2000, stop=60)
    assert advice(psf, light(), source(HERE, 120), neighbour, positions=(HERE, THERE)) is None
    assert advice(psf, light(), source(HERE, 20_000, stop=60)) is None


def test_refine_names_a_window_that_gives_the_radius_it_promises(cli, tmp_path, rng):
    light = during(rng, 1000, 1600, stray_light(rng, 600, kev=(0.4, 1.1)))
    burst = during(rng, 1000, 1080, formula_source(rng, HERE, 150))
    write_events(tmp_path / "e.fits", light, burst, good_times=[(1000, 1600)])
    (whole,) = json.loads(cli("refine", BASELINE, "e.fits", "--json", "--window", 20, 600).out)
    (remark,) = whole["remarks"]
    assert (whole["sources"][0]["better_window_s"], remark[-15:]) == ([20, 80], "--window 20 80.")

    (part,) = json.loads(cli("refine", BASELINE, "e.fits", "--json", "--window", 20, 80).out)
    promised = float(remark.split("about ")[1].split("′")[0])
    assert part["sources"][0]["r90_arcmin"] == pytest.approx(promised, rel=0.15)
    assert part["sources"][0]["r90_arcmin"] < 0.9 * whole["sources"][0]["r90_arcmin"]
    assert part["remarks"] == []


def test_packets_are_compared_with_the_whole_pointing_whatever_is_fitted(tmp_path, rng):
    photons = during(rng, 0, 90, formula_source(rng, 0.5 + 0.5j, 900), stray_light(rng, 90))
    pointing = {"RA_PNT": 10.0, "DEC_PNT": 20.0, "PA_PNT": 0.0}
    events = write_events(tmp_path / "e.fits", photons, good_times=[(0, 90)], **pointing)
    localize_files(BASELINE, [events], packets=tmp_path / "sent.bin")
    good = write_fits(tmp_path / "g", gti((60, 90)))
    (found,) = refine_files(
        BASELINE, [events], telemetry=tmp_path / "sent.bin", gti=good,
        catalogue=Table({"star": ["A"], "x": [10], "y": [20]}), columns={"RA": "x", "Dec": "y"},
    ).files  # fmt: skip
    assert (found.reproduced, found.sources[0].name) == (True, "A")
    assert found.sources[0].counts == pytest.approx(300, rel=0.2)
