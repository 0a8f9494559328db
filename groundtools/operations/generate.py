"""`generate`: from a config to a proved release."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from groundtools.compute.workers import SERIAL, Workers
from groundtools.config.settings import Config, Identity, Kept
from groundtools.data.readings import warn
from groundtools.derive.suspects import check_width
from groundtools.errors import InputError, name_some
from groundtools.io.config_file import ConfigSource, read_config, with_changes
from groundtools.io.syntax.objects import TableSource, as_sources
from groundtools.io.syntax.reading import PathLike
from groundtools.release import successor
from groundtools.release.folder import Release, open_intact
from groundtools.release.guard import RELEASE, Guard
from groundtools.release.inputs import ReleaseInputs, read_inputs
from groundtools.release.publish.child import derive_child
from groundtools.release.publish.derivation import derive_release
from groundtools.release.publish.proof import Attachments, publish
from groundtools.release.withdrawal import warn_if_withdrawn
from groundtools.tables.given import by_table
from groundtools.verify.check import Closure


def generate_release(
    output: PathLike,
    config: ConfigSource | None = None,
    *,
    psf: TableSource | None = None,
    arf: TableSource | None = None,
    tuning: str | None = None,
    flight_software: str | None = None,
    changes: Mapping[str, Any] | None = None,
    layout: PathLike | None = None,
    force: bool = False,
    report: bool = True,
    workers: Workers = SERIAL,
) -> Closure:
    """Derive every table, prove closure, and write the release folder `output`.

    Parameters
    ----------
    output : path
        The folder to write.
    config : dict or path, optional
        The settings, or a YAML file of them. Without one, every setting has its default. The
        folder of a release makes a child of it, with a name and a date of its own. Each table
        that the changes do not touch then keeps its bytes.
    psf, arf : path, optional
        A PSF model and an effective area, in place of the config's.
    tuning : {"published", "tuned"}, optional
        How table values are chosen, in place of the config's choice.
    flight_software : {"paper", "extended"}, optional
        The software that the tables are for, in place of the config's choice.
    changes : dict, optional
        Other settings in place of the config's, by their dotted keys, as in
        {"fixed.snr_law.threshold": 3}.
    layout : path, optional
        The mission's own layout of the tables in memory, in place of the config's.
    force : bool
        Whether to replace an earlier release at `output`. Files of your own in it stay.
    report : bool
        Whether to write report.html.
    workers : optional
        From `start_workers`. By default, all runs in this process.

    Returns
    -------
    Closure
        The checks, all of which passed, and any `warnings`.

    Raises
    ------
    InputError
        If a file, a setting or the output path cannot be used.
    FitError
        If a table cannot be fitted to this PSF.
    ClosureError
        If closure fails. Only the report is then written.
    CheckError
        If the parent has been altered.
    """
    parent = None
    if isinstance(config, str | os.PathLike) and Path(config).is_dir():
        parent = open_intact(config)
        warn_if_withdrawn(parent.path, parent.manifest)
    inputs = chosen_inputs(parent or config, psf, arf, tuning, flight_software, changes, layout)
    guard = Guard(force, [None if isinstance(config, Mapping) else config, *inputs.sources])
    guard.check_folder(Path(output), RELEASE)
    if parent is None:
        products, attachments = derive_release(inputs, workers)
        if inputs.config.is_paper and "name" not in inputs.config.release.model_fields_set:
            inputs = replace(inputs, config=inputs.config.changed(release={"name": "paper"}))
    else:
        inputs, products, attachments = derive_child(parent, inputs, workers)
        identity = successor.identity(parent, inputs.config.release, products.tables.set_id)
        inputs = replace(inputs, config=inputs.config.changed(release=identity.model_dump()))
        attachments += Attachments(lineage=successor.lineage(parent))
    return publish(
        inputs, products, attachments, Path(output), guard=guard, report=report, workers=workers
    )


def chosen_inputs(
    config: ConfigSource | Release | None,
    psf: TableSource | None,
    arf: TableSource | None,
    tuning: str | None,
    flight_software: str | None,
    changes: Mapping[str, Any] | None = None,
    layout: PathLike | None = None,
) -> ReleaseInputs:
    """Read the config and the files that it names, with these options in place of its own."""
    if tuning not in (None, "published", "tuned"):
        raise InputError(f"the tuning is {tuning!r}; it must be published or tuned")
    if flight_software not in (None, "paper", "extended"):
        raise InputError(
            f"the flight software is {flight_software!r}; it must be paper or extended"
        )
    files = {"psf": as_sources(psf, "psf"), "effective_area": as_sources(arf, "arf")}
    if isinstance(config, Release):
        # A child gets its own name, date and kept values once its tables are known.
        stated = config.config.model_copy(update={"release": Identity(), "kept": Kept()})
    else:
        stated = read_config(config)
    settings = with_changes(stated, changes or {}).changed(
        optics={key: given[0] for key, given in files.items() if given},
        tuning={"mode": tuning} if tuning else {},
    )
    if flight_software:
        settings = settings.model_copy(update={"flight_software": flight_software})
    if layout is not None:
        settings = settings.model_copy(update={"layout": Path(layout)})
    inputs = read_inputs(settings)
    check_width(inputs.psf, settings.optics)
    if not isinstance(config, Release):
        _warn_of_conflict(inputs, config)
        _warn_of_kept(inputs, settings)
    return inputs


def _warn_of_kept(inputs: ReleaseInputs, settings: Config) -> None:
    if settings.kept.file and (tables := list(by_table(inputs.kept))):
        warn(
            settings.kept.file,
            f"holds values of {name_some(tables)}, which are kept whatever the other settings say. "
            "Remove `kept` from the config to derive them",
        )


def _warn_of_conflict(inputs: ReleaseInputs, config: ConfigSource | None) -> None:
    chosen, stated = inputs.config.confidence.systematic_arcmin, inputs.model.systematic_arcmin
    if config is not None and chosen is not None and stated not in (None, chosen):
        warn(
            Path("config" if isinstance(config, Mapping) else config),
            f"confidence.systematic_arcmin is {chosen:g}′, but the PSF model states {stated:g}′. "
            f"The config's {chosen:g}′ is used; empty that key to use the model's",
        )
