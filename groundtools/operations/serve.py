"""`serve`: the on-board model on the network, to rehearse with."""

from collections.abc import Iterator
from contextlib import contextmanager

from groundtools.camera.photons import blaming, photons_of
from groundtools.config.settings import Config
from groundtools.data.recording import Observation
from groundtools.errors import InputError
from groundtools.io.events.observation import read_observations
from groundtools.io.syntax.objects import FitsSource, as_source
from groundtools.io.syntax.reading import PathLike
from groundtools.link.station import Station
from groundtools.release.folder import open_release
from groundtools.release.sending import NO_STAGING
from onboard_model import Instrument, Tables, TelemetryRecord
from onboard_model.cumulation import telemetry

_POLL_S = 0.05


@contextmanager
def serve_instrument(
    release: PathLike | None = None,
    *,
    host: str = "127.0.0.1",
    command_port: int = 10025,
    telemetry_port: int = 10015,
    observation: FitsSource | None = None,
    speed: float = 100.0,
) -> Iterator[Station]:
    """Run the instrument on two TCP ports, for as long as a `with` block lasts.

    Parameters
    ----------
    release : path, optional
        What is on board at the start, and the `uplink` settings. Without one, the instrument has
        the default settings and no tables.
    host : str
        The address to listen on. Whoever can reach it can command the model.
    command_port, telemetry_port : int
        0 takes any free port.
    observation : path, optional
        An event list or frames, played once. Playback waits for a telemetry client and an active
        set, and each localization is made by the set that is active at the time.
    speed : float
        How many times faster than real time the observation is played.

    Yields
    ------
    Station
        With `command_port`, `telemetry_port` and `instrument`.

    Raises
    ------
    InputError
        If a file cannot be used, or a port cannot be opened.
    """
    if not speed > 0:
        raise InputError(f"the speed is {speed:g}; it must be above 0")
    for port in (command_port, telemetry_port):
        if not 0 <= port <= 0xFFFF:
            raise InputError(f"the port is {port}; it must lie between 0 and 65535")
    opened = None if release is None else open_release(release)
    if opened and opened.layout:
        raise InputError(f"{release}: {NO_STAGING}, which the served instrument needs")
    config = opened.config if opened else Config()
    instrument = Instrument(config.uplink.profile)
    instrument.store.active = opened.tables if opened else None

    played = None
    if observation is not None:
        source = as_source(observation, "observation", "EVENTS")
        (played,) = read_observations([source], config.optics.geometry)
        if played.duration_s is None:
            raise InputError(f"{source}: has no times, so it cannot be played back")
        if opened:  # what the model refuses is then an error now, and not in the midst of playback
            next(_records(opened.tables, played))
    with Station(instrument, host, command_port, telemetry_port) as station:
        if played is not None:
            station.start(lambda: _play(station, played, speed))
        yield station


def _play(station: Station, observation: Observation, speed: float) -> None:
    store, sent_s = station.instrument.store, 0.0
    while not station.closed.wait(_POLL_S):
        tables = store.active
        if tables is None or not station.has_clients:
            continue
        for record in _records(tables, observation):
            if record.time_s <= sent_s:
                continue
            if station.closed.wait((record.time_s - sent_s) / speed) or store.active is not tables:
                break
            station.report(record, tables.set_id)
            sent_s = record.time_s
        else:
            return


def _records(tables: Tables, observation: Observation) -> Iterator[TelemetryRecord]:
    with blaming(observation):
        photons = photons_of(tables, observation)
        assert photons is not None and observation.duration_s is not None
        yield from telemetry(tables, photons, observation.duration_s)
