"""The commands that run a release on real or simulated observations."""

from collections.abc import Sequence
from dataclasses import astuple, fields
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from groundtools.cli import options
from groundtools.cli.progress import progress_line
from groundtools.cli.terminal import say, say_json, say_table, working
from groundtools.errors import InputError

if TYPE_CHECKING:
    from groundtools.simulate.observation import SimulatedSource

_SOURCE_COLUMNS = {
    "y": ("y", ".4f"),
    "z": ("z", ".4f"),
    "theta_deg": ("θ (°)", ".4f"),
    "phi_deg": ("φ (°)", ".1f"),
    "ra_deg": ("RA (°)", ".4f"),
    "dec_deg": ("Dec (°)", ".4f"),
    "counts": ("Counts", ".0f"),
    "snr": ("SNR", ".1f"),
    "r90_arcmin": ("r90 (′)", ".2f"),
}


class Kind(StrEnum):
    events = "events"
    frames = "frames"
    full_frames = "full-frames"


def localize(
    release: options.Releases,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Event lists, frames, photon maps, or folders."),
    ],
    as_json: options.Json = False,
    timeline: Annotated[bool, typer.Option("--timeline", help="Give every 30 s update.")] = False,
    band: options.Band = None,
    attitude: options.Attitude = None,
    response: options.Response = None,
    gti: options.Gti = None,
    window: options.Window = None,
    picture: Annotated[
        Path | None, typer.Option(metavar="PNG", help="Draw the photon and correlation maps.")
    ] = None,
    packets: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the telemetry of every update.")
    ] = None,
    column: options.Column = None,
    force: options.Force = False,
) -> None:
    """Run the on-board model on event lists, frames or photon maps."""
    with progress_line("localize") as show:
        from groundtools.operations.localize import localize_files
        from groundtools.release.choice import choice_text

        results = localize_files(
            release, files, band_kev=band, columns=options.column_names(column),
            attitude=attitude, response=response, gti=gti, window_s=window, timeline=timeline,
            picture=picture, packets=packets, force=force, progress=show,
        )  # fmt: skip
    described = [result.as_json() for result in results]
    if as_json:
        say_json(described)
        return
    for found, result in zip(results, described, strict=True):
        say(f"{found.file}: background {found.background:.0f}")
        if found.release is not None:
            say(choice_text(found.release))
        if found.start_s is not None and found.pointing is not None:
            ra, dec, roll = astuple(found.pointing)
            say(f"From {found.start_s:.1f} to {found.stop_s:.1f} s, {found.live_time_s:.0f} s good")
            say(f"Pointing at RA {ra:.4f}°, Dec {dec:.4f}°, roll {round(roll, 2) % 360:.2f}°")
        if timeline:
            times = [f"{record['time_s']:g}" for record in result["timeline"]]
            _say_sources("t (s)", times, [record["sources"][0] for record in result["timeline"]])
            say()
        _say_sources("", ["1", "2", "3"], result["sources"])
        say()


def simulate(
    release: options.Release,
    output: options.OutputFile,
    source: Annotated[
        list[str] | None,
        typer.Option(
            metavar="Y,Z,COUNTS[,KEY=VALUE...]",
            help="Up to three times. Keys: photon_index, nh_cm2, decay_index, decay_start_s. "
            "'none' gives an empty field.  [default: 0.4,0.6,1000]",
        ),
    ] = None,
    kind: Annotated[Kind, typer.Option(help="What the file holds.")] = Kind.events,
    exposure: Annotated[
        float | None, typer.Option(help="Seconds a pointing.  [default: 600; full frames 20]")
    ] = None,
    background: Annotated[
        float | None, typer.Option(help="Counts a second.  [default: the release's]")
    ] = None,
    unevenness: Annotated[
        float, typer.Option(help="The background's rise from the centre to an edge, as a share.")
    ] = 0.0,
    slope_direction: Annotated[
        float, typer.Option(metavar="DEG", help="Where it rises, from +y towards +z.")
    ] = 0.0,
    read_noise: Annotated[float, typer.Option(help="Of a pixel, in eV rms.")] = 10.0,
    cloud: Annotated[float, typer.Option(help="σ of a photon's charge, in pixels.")] = 0.12,
    cosmic_rays: Annotated[float, typer.Option(help="Tracks a second.")] = 1.0,
    hot_pixels: Annotated[int, typer.Option(help="How many.")] = 0,
    pointing: Annotated[
        tuple[float, float, float] | None, typer.Option(metavar="RA DEC PA", help="In degrees.")
    ] = None,
    slew_to: Annotated[
        list[str] | None,
        typer.Option(metavar="RA,DEC,PA", help="A further pointing, in degrees. May be repeated."),
    ] = None,
    slew_time: Annotated[float, typer.Option(help="Seconds that each slew takes.")] = 60.0,
    attitude: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the attitude to this file.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="When it begins, as 2027-03-01T14:30 in UTC."),
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the random numbers.")] = 0,
    force: options.Force = False,
) -> None:
    """Write a simulated event list or frames, with the truth."""
    with progress_line("simulate") as show:
        from groundtools.operations.simulation import simulate_observation

        sources = [_parse_source(text) for text in source or ["0.4,0.6,1000"] if text != "none"]
        if show:
            show("Simulating", 0, 1)
        simulate_observation(
            release, output, sources, kind=kind.value, exposure_s=exposure,
            background_per_s=background, read_noise_ev=read_noise, cloud_sigma_pixels=cloud,
            cosmic_rays_per_s=cosmic_rays, hot_pixels=hot_pixels, pointing=pointing,
            unevenness=unevenness, slope_direction_deg=slope_direction, seed=seed, force=force,
            slew_to=[_parse_pointing(text) for text in slew_to or ()], slew_s=slew_time,
            attitude=attitude, start=start,
        )  # fmt: skip
    say(f"Wrote {output}: simulated {kind.value}, with the truth in its TRUTH table")
    if attitude is not None:
        say(f"Wrote {attitude}: the attitude")
    for one in sources:
        say(f"Source at y = {one.y:g}, z = {one.z:g}, with {one.counts} counts")


def characterize(
    release: options.Release,
    output: options.OutputFolder,
    photons: options.Photons = None,
    study: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Only these: r90, resolution, edge, field, pairs, counts, snr, examples, alpha.",
        ),
    ] = None,
    trials: Annotated[int, typer.Option(metavar="N", help="Simulated maps a point.")] = 1000,
    force: options.Force = False,
    workers: options.WorkerCount = None,
    cluster: options.Cluster = None,
) -> None:
    """Run the paper's studies on a release, and compare the figures."""
    names = [name.strip().lower() for option in study or [] for name in option.split(",")]
    with working(workers, cluster, "characterize") as pool:
        from groundtools.operations.characterize import characterize_release

        findings = characterize_release(
            release,
            output,
            photons=photons,
            studies=names,
            trials=trials,
            force=force,
            workers=pool,
        )
    rows = [
        [f.name, f.paper_text, f.ours or "–", "agrees" if f.agrees else "differs"] for f in findings
    ]
    say_table(["Figure", "Paper", "Ours", ""], rows)
    say(f"\nWrote {output / 'report.html'}, and an ECSV table for each study")


def _parse_source(text: str) -> "SimulatedSource":
    from groundtools.config.fields import to_integer, to_number
    from groundtools.simulate.observation import SimulatedSource

    names = [field.name for field in fields(SimulatedSource)]
    values = {}
    for k, part in enumerate(text.split(",")):
        key, _, value = (word.strip() for word in part.rpartition("="))
        key = key or (names[k] if k < 3 else "")
        if key not in names or key in values:
            raise InputError(f"--source {text}: {part!r} must set one of {', '.join(names)}, once")
        try:
            values[key] = to_integer(value) if key == "counts" else to_number(value)
        except ValueError as error:
            raise InputError(f"--source {text}: {key} is {value!r}; {error}") from None
    if not values.keys() >= set(names[:3]):
        raise InputError(f"--source {text}: it needs y, z and counts, as in 0.4,0.6,1000")
    return SimulatedSource(**values)


def _parse_pointing(text: str) -> tuple[float, float, float]:
    try:
        ra, dec, pa = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--slew-to {text}: it needs RA, Dec and PA, as in 83.6,22,0") from None
    return ra, dec, pa


def _say_sources(heading: str, labels: Sequence[str], sources: Sequence[dict[str, Any]]) -> None:
    """Print a table of sources. With RA and Dec, θ and φ are left out so that a row fits."""
    hidden = ("theta_deg", "phi_deg") if "ra_deg" in sources[0] else ("ra_deg", "dec_deg")
    shown = {key: column for key, column in _SOURCE_COLUMNS.items() if key not in hidden}
    rows = [
        [
            label,
            *(format(one[key], spec) for key, (_, spec) in shown.items()),
            "yes" if one["detected"] else "no",
        ]
        for label, one in zip(labels, sources, strict=True)
    ]
    say_table([heading, *(title for title, _ in shown.values()), "Detected"], rows)


COMMANDS = (localize, simulate, characterize)
