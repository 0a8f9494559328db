"""`localize`: the on-board model, run on a file."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

import onboard_model
from groundtools.errors import InputError
from groundtools.files import limits
from groundtools.files.reading import PathLike, warn
from groundtools.formats.events import Columns, EventList
from groundtools.formats.observation import FullFrames, read_observation
from groundtools.operations.guard import Guard
from groundtools.optics.geometry import tangent_of
from groundtools.optics.sky import Pointing
from groundtools.release.folder import open_release
from groundtools.tables.encode import with_values
from onboard_model import EventFrames, OnboardError, Photons, Source, Tables, TelemetryRecord
from onboard_model.arrays import Floats
from onboard_model.clustering import is_bad
from onboard_model.cumulation import telemetry
from onboard_model.tables import MAP_SIZES
from onboard_model.thresholds import N_PIXELS


@dataclass(frozen=True)
class FileLocalization:
    """The on-board result for one file. `timeline` is empty unless it was asked for."""

    file: str
    background: float
    sources: tuple[Source, ...]
    pointing: Pointing | None
    photon_map: Floats
    timeline: tuple[TelemetryRecord, ...] = ()

    def ra_dec_deg(self, source: Source) -> tuple[float, float] | None:
        """Where a source is on the sky, if the file gives the pointing."""
        tangent = complex(tangent_of(np.array(source.theta_deg), np.array(source.phi_deg)))
        return self.pointing.ra_dec_deg(tangent) if self.pointing else None

    def as_json(self) -> dict[str, Any]:
        """As `localize --json` prints it."""
        result = {"file": self.file, "background": self.background}
        timeline = [vars(record) | self._described(record.sources) for record in self.timeline]
        return result | self._described(self.sources) | ({"timeline": timeline} if timeline else {})

    def _described(self, sources: Sequence[Source]) -> dict[str, Any]:
        keys = ("ra_deg", "dec_deg")
        sky = [dict(zip(keys, self.ra_dec_deg(one) or (), strict=False)) for one in sources]
        return {"sources": [asdict(one) | place for one, place in zip(sources, sky, strict=True)]}


def localize_files(
    release: PathLike,
    files: Sequence[PathLike],
    *,
    band_kev: tuple[float, float] | None = None,
    columns: Columns | None = None,
    timeline: bool = False,
    picture: PathLike | None = None,
    force: bool = False,
) -> list[FileLocalization]:
    """Localize event lists, frames or photon maps with a release's tables.

    `band_kev` replaces the release's energy band, `columns` names an event list's columns, as in
    {"RAWX": "CHIPX"}, and `picture` is a PNG file to draw the maps in.
    """
    tables = open_release(release).tables
    if band_kev is not None:
        low, high = band_kev
        if not 0 <= low < high <= 100:
            raise InputError(f"the band is {low:g} to {high:g} keV; it must rise, within 0 to 100")
        tables = with_values(tables, camera={"energy_min_kev": low, "energy_max_kev": high})
    if picture is not None and (Path(picture).suffix.lower() != ".png" or len(files) > 50):
        raise InputError(f"{picture}: the picture is a .png file, of at most 50 maps")

    guard = Guard(force, [release, *files])
    if picture is not None:
        guard.check_files(Path(picture))

    results = []
    for file in files:
        try:
            results.append(_localize(tables, file, columns, timeline))
        except OnboardError as error:
            raise InputError(f"{file}: {error}") from None
    if picture is not None:
        from groundtools.report.maps import localization_picture  # matplotlib is slow to import

        maps = [(Path(result.file).name, result.photon_map) for result in results]
        guard.write_files(Path(picture), localization_picture(tables, maps).png)
    return results


def _localize(
    tables: Tables, file: PathLike, columns: Columns | None, timeline: bool
) -> FileLocalization:
    recording, pointing = read_observation(Path(file), columns)
    if isinstance(recording, FullFrames):
        recording = _above_threshold(tables, recording)
    if isinstance(recording, np.ndarray):
        photons, duration_s, counts = None, None, _from_image(tables, recording, file)
    else:
        if isinstance(recording, EventFrames):
            photons = onboard_model.find_photons(tables, recording)
            duration_s = recording.n_frames * recording.frame_s
        else:
            photons = _from_events(tables, recording)
            duration_s = None if recording.time_s is None else recording.duration_s
        counts = onboard_model.photon_map(tables, photons).astype(float)
        if isinstance(recording, EventList) and not counts.any():
            band = f"{tables.camera.energy_min_kev:g} and {tables.camera.energy_max_kev:g} keV"
            raise InputError(f"{file}: no events on good pixels between {band}")

    records: tuple[TelemetryRecord, ...] = ()
    if timeline:
        if photons is None or duration_s is None:
            raise InputError(f"{file}: has no times, so it has no timeline")
        if duration_s > limits.UPDATES * tables.camera.update_period_s:
            raise InputError(
                f"{file}: {duration_s:g} s is over the limit of {limits.UPDATES:,} updates"
            )
        records = tuple(telemetry(tables, photons, duration_s))
    found = onboard_model.localize(tables, counts)
    return FileLocalization(str(file), found.background, found.sources, pointing, counts, records)


def _from_events(tables: Tables, events: EventList) -> Photons:
    good = ~is_bad(tables, events.i, events.j)
    if events.energy_kev is None:
        warn(
            events.path, "has no ENERGY column, so no band applies; --column ENERGY=NAME names one"
        )
    in_band = np.broadcast_to(tables.camera.energy_max_kev, good.shape)
    return Photons(
        time_s=np.zeros(good.sum()) if events.time_s is None else events.time_s[good],
        y=(events.i[good] + 0.5) / N_PIXELS,
        z=(events.j[good] + 0.5) / N_PIXELS,
        energy_kev=(in_band if events.energy_kev is None else events.energy_kev)[good],
    )


def _from_image(tables: Tables, image: Floats, file: PathLike) -> Floats:
    """A finer map is binned down. Any bin that holds a bad pixel is emptied first."""
    side, n_d = len(image), tables.n_d
    sizes = [size for size in MAP_SIZES if size >= n_d]
    if image.shape != (side, side) or side not in sizes:
        allowed = " or ".join(f"{size} × {size}" for size in sizes)
        raise InputError(f"{file}: the map has the shape {image.shape}; it must be {allowed}")
    image = image.copy()
    image[tuple(tables.bad_pixels.pixels.T.astype(int) * side // N_PIXELS)] = 0
    if not (valid := np.isfinite(image) & (image >= 0)).all():
        i, j = np.argwhere(~valid)[0]
        raise InputError(
            f"{file}: bin [{i}, {j}] holds {image[i, j]}; counts must be finite and not negative"
        )
    return np.asarray(image.reshape(n_d, side // n_d, n_d, -1).sum(axis=(1, 3)))


def _above_threshold(tables: Tables, full: FullFrames) -> EventFrames:
    """What event mode would have sent, with thresholds measured on these very frames."""
    noise = onboard_model.measure_noise(tables, full.energy_kev)
    frame, i, j = np.nonzero(full.energy_kev > noise.offset + noise.threshold)
    energy = full.energy_kev[frame, i, j] - noise.offset[i, j]
    return EventFrames(frame, i, j, energy, len(full.energy_kev), full.frame_s)
