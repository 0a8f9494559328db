"""`vectors`: inputs for the flight software, with the result expected at each stage."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

import onboard_model
from groundtools.conform.carried import Carrier
from groundtools.conform.search import correlation_files
from groundtools.conform.sets import SETS
from groundtools.conform.stages import RESULTS, stage_values
from groundtools.conform.trials import TRIAL_FILES, make_trials
from groundtools.io.syntax.reading import PathLike
from groundtools.link.telemetry.playback import played_back
from groundtools.release.folder import Release, open_release
from groundtools.release.guard import Guard, marked_folder
from groundtools.simulate.camera import EVENT_FRAME_S, Detector
from groundtools.simulate.observation import SimulatedSource, source_photons
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes
from groundtools.tables.render import render
from groundtools.tables.schema import schemas
from onboard_model import Tables, peaks
from onboard_model.arrays import Floats

# Each is ([(y, z, S), ...], B).
_SCENES = {
    "empty": ([(0.5, 0.5, 0)], 0),
    "background": ([(0.5, 0.5, 0)], 600),
    "faint": ([(0.7, 0.4, 200)], 600),
    "bright": ([(0.3, 0.6, 10_000)], 600),
    "edge": ([(0.01, 0.4, 1000)], 600),
    "corner": ([(0.98, 0.03, 1000)], 600),
    "three_sources": ([(0.25, 0.3, 1000), (0.75, 0.35, 700), (0.5, 0.78, 500)], 600),
}
_FRAMES = 600

VECTORS, VECTORS_FORMAT = "vectors.json", "mxt-groundtools test vectors"
_VECTORS_FOLDER = marked_folder(
    "a folder of test vectors",
    VECTORS,
    VECTORS_FORMAT,
    rf"vectors\.json|mxt_tables\.h|w\.f32|tables/({'|'.join(schemas())})\.bin"
    rf"|({'|'.join(_SCENES)})/(map\.u32|correlation_\d\.f32)"
    r"|blocks/[^/]+\.bin"
    rf"|conformance/({'|'.join(SETS)})/({TRIAL_FILES})",
)


def export_vectors(
    release: PathLike, output: PathLike, *, force: bool = False, conformance: bool = False
) -> None:
    """Write the C header, a release's tables and blocks, and the test vectors that go with them.

    Parameters
    ----------
    release : path
        A release folder.
    output : path
        The folder to write.
    force : bool
        Replace an earlier output.
    conformance : bool
        Add every set and map that `conform_port` tries, with each stage's value and tolerance.

    Raises
    ------
    InputError
        If the release or the output cannot be used.
    """
    opened = open_release(release)
    guard = Guard(force, [release])
    guard.check_folder(Path(output), _VECTORS_FOLDER)
    tables, rng = opened.tables, np.random.default_rng(opened.config.seed)
    files = {f"tables/{name}.bin": data for name, data in tables.binaries.items()}
    files |= {f"blocks/{name}.bin": data for name, data in opened.blocks.items()}
    files["mxt_tables.h"] = render("mxt_tables.h.j2").encode()
    files["w.f32"] = tables.correlator.w.astype(">f4").tobytes()

    cases = []
    for name, (sources, background) in _SCENES.items():
        positions = [[source[:2]] for source in sources]
        scenes = Scenes.several(positions, [source[2] for source in sources], background)
        maps = scenes.maps(opened.inputs.optic, tables.n_d, rng)
        files[f"{name}/map.u32"] = maps.astype(">u4").tobytes()
        files |= {f"{name}/{file}": c for file, c in correlation_files(tables, maps).items()}
        truth = {"sources": [s for s in sources if s[2]], "background": background}
        cases.append({"name": name, "truth": truth} | _stages(tables, maps))

    seed = opened.config.seed
    trials = make_trials(tables, opened.psf, seed, Carrier.of(opened)) if conformance else ()
    for trial in trials:
        files |= {f"conformance/{trial.name}/{name}": data for name, data in trial.files().items()}

    index = {
        "format": VECTORS_FORMAT,
        "format_version": 1,
        "set_id": f"{tables.set_id:08X}",
        "flight_software": tables.flight_software,
        "n_d": tables.n_d,
        **({"blocks": list(opened.blocks)} if opened.layout else {}),
        "cases": cases,
        "conformance": list(SETS) if conformance else [],
        "camera": _camera_stages(opened, rng),
    }
    files[VECTORS] = json.dumps(index, indent=1).encode()
    guard.write_folder(Path(output), files, _VECTORS_FOLDER)


def _stages(tables: Tables, maps: Floats) -> dict[str, Any]:
    """Return each stage's value in this flight software, and the result, for a stack of one map."""
    values = stage_values(tables, peaks.find_peaks(tables, maps))
    stages = {
        name: [None if np.isnan(one) else one for one in value[0].tolist()]
        for name, value in values.items()
        if name not in RESULTS
    }
    return {"stages": stages, "result": asdict(onboard_model.localize(tables, maps[0]))}


def _camera_stages(release: Release, rng: np.random.Generator) -> dict[str, Any]:
    """Return a minute of event-mode frames, the photons in them, and the telemetry."""
    tables, detector, optic = release.tables, Detector(), Optic(release.psf)
    source, exposure_s = SimulatedSource(0.4, 0.6, 300), _FRAMES * EVENT_FRAME_S
    sent = source_photons(rng, source, release.inputs.counts, lambda _: optic, exposure_s)
    noise = onboard_model.measure_noise(tables, detector.full_frames(rng, None, 100))
    charge = detector.exposed(rng, sent, _FRAMES, EVENT_FRAME_S)
    frames = detector.event_frames(rng, charge, _FRAMES, noise)
    photons = onboard_model.find_photons(tables, frames)
    records = onboard_model.process_frames(tables, frames)
    packets = played_back([(None, records)], tables.set_id, release.config.uplink.profile)
    return {
        "frames": {name: np.asarray(value).tolist() for name, value in vars(frames).items()},
        "photons": {name: value.tolist() for name, value in vars(photons).items()},
        "telemetry": [asdict(record) for record in records],
        "packets": [packet.hex() for packet in packets],
    }
