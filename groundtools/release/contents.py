"""Make the files of a release in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from groundtools.compute.digits import rounded
from groundtools.compute.record import FitRecord
from groundtools.config.choices import Choices
from groundtools.io.config_file import config_text
from groundtools.io.lenient.dates import instant
from groundtools.io.syntax.fits_text import centred_image, fits_bytes, header_text
from groundtools.io.syntax.yaml_file import document
from groundtools.link.blocks import PlainMemory
from groundtools.link.listing import Expected, listing
from groundtools.link.uplink.block_plan import upload_blocks
from groundtools.link.uplink.plan import upload
from groundtools.link.uplink.telecommands import telecommands
from groundtools.optics.kernel import Kernel
from groundtools.release import names
from groundtools.release.blocks import placed, profile_for
from groundtools.release.files.derivation import derivation_bytes
from groundtools.release.files.table_twin import twin_text
from groundtools.release.inputs import ReleaseInputs
from groundtools.release.manifest import MANIFEST, Summary, manifest_bytes
from groundtools.tables.given import Corrections
from onboard_model import Tables, UplinkProfile
from onboard_model.messages import Message


def release_files(
    inputs: ReleaseInputs,
    tables: Tables,
    kernel: Kernel,
    choices: Choices | None,
    fits: Sequence[FitRecord],
    corrections: Corrections | None = None,
    blocks: Mapping[str, bytes] | None = None,
) -> dict[str, bytes]:
    """Return a release's files by their paths, except the manifest and the results of closure."""
    profile, blocks = profile_for(inputs.config.uplink.profile, inputs.layout), blocks or {}
    if inputs.layout:
        loads = placed(inputs.layout, blocks)
        packets, lines = packet_files(upload_blocks(loads, profile), profile, PlainMemory(loads))
    else:
        packets, lines = packet_files(upload(tables, profile), profile, tables)
    return {
        names.CONFIG: config_text(inputs.config).encode(),
        **inputs.files,
        **({names.READINGS: _readings_file(inputs)} if inputs.readings else {}),
        names.PSF: _psf_file(inputs),
        names.DERIVATION: derivation_bytes(
            inputs.psf.fwhm_arcmin, kernel, choices, fits, corrections or {}
        ),
        **{
            f"tables/{name}.yaml": twin_text(data).encode()
            for name, data in tables.binaries.items()
        },
        **{f"tables/{name}.bin": data for name, data in tables.binaries.items()},
        **{f"{names.BLOCKS}/{name}.bin": data for name, data in blocks.items()},
        names.LISTING: lines,
        names.TELECOMMANDS: packets,
    }


def with_manifest(
    files: Mapping[str, bytes], inputs: ReleaseInputs, tables: Tables, lineage: Mapping[str, Any]
) -> dict[str, bytes]:
    """Return the files with their manifest added.

    The manifest is written last, so that a folder whose writing was cut short is never taken for a
    release.
    """
    config = inputs.config
    summary = Summary(
        fwhm_arcmin=rounded(inputs.psf.fwhm_arcmin),
        bad_pixels=len(set(config.camera.bad_pixels)),
        **vars(config.optics.geometry),
    )
    identity = config.release.model_dump() | {"set_id": f"{tables.set_id:08X}"}
    identity |= {"flight_software": tables.flight_software, "summary": summary, **lineage}
    return {**files, MANIFEST: manifest_bytes(identity, files)}


def _readings_file(inputs: ReleaseInputs) -> bytes:
    readings = {name: asdict(reading) for name, reading in inputs.readings.items()}
    return ("# How each input was read, as `inspect` shows it.\n" + document(readings)).encode()


def packet_files(
    messages: Sequence[Message], profile: UplinkProfile, tables: Expected
) -> tuple[bytes, bytes]:
    """Return the packets, and their listing, which is decoded from those very bytes."""
    packets = b"".join(telecommands(messages, profile))
    return packets, listing(packets, profile, tables).encode()


def _psf_file(inputs: ReleaseInputs) -> bytes:
    optics = inputs.config.optics
    hdu = centred_image(inputs.psf.grid, optics.detector_size_mm / optics.n_d, "mm")
    hdu.header["FOCALLEN"] = optics.focal_length_mm, "[mm] focal length"
    hdu.header["FWHM"] = rounded(inputs.psf.fwhm_arcmin), "[arcmin]"
    hdu.header["RELEASE"] = header_text(inputs.config.release.name)
    hdu.header.update(_calibration_keywords(inputs) | _psf_keywords(inputs))
    hdu.header["COMMENT"] = "The energy-weighted PSF. It sums to 1, and the source is at CRPIX."
    return fits_bytes(hdu, checksums=True)


def _psf_keywords(inputs: ReleaseInputs) -> dict[str, tuple[str | float, str]]:
    """Return the keywords of a PSF image (OGIP memo CAL/GEN/92-027), where -99 means "none"."""
    low, high = inputs.band_kev
    return {
        "HDUCLASS": ("OGIP", "the format follows OGIP's conventions"),
        "HDUDOC": ("CAL/GEN/92-027", "the memo that defines it"),
        "HDUVERS": ("1.0.0", "the version of the format"),
        "HDUCLAS1": ("IMAGE", "an image"),
        "HDUCLAS2": ("PSF", "of the point spread function"),
        "HDUCLAS3": ("PREDICTED", "from a model"),
        "HDUCLAS4": ("NET", "without background"),
        "FILTER": ("NONE", "no filter is named"),
        "BACKGRND": (0.0, "background counts a pixel"),
        "ENERG_LO": (low, "[keV] low end of the band"),
        "ENERG_HI": (high, "[keV] high end of the band"),
        "CHANMIN": (-99, "the band is not given in channels"),
        "CHANMAX": (-99, "the band is not given in channels"),
        "CHANTYPE": ("PI", "the kind of channel"),
        "SUMRCTS": (1.0, "the sum of the image"),
    }


def _calibration_keywords(inputs: ReleaseInputs) -> dict[str, tuple[str, str]]:
    """Return the keywords by which HEASARC's CALDB indexes a file (OGIP memo CAL/GEN/92-011)."""
    start, (low, high) = instant(inputs.config.release.valid_from), inputs.band_kev
    return {
        "TELESCOP": ("SVOM", "mission"),
        "INSTRUME": ("MXT", "instrument"),
        "CCLS0001": ("CPF", "a calibration product file"),
        "CDTP0001": ("DATA", "it holds data, not a task"),
        "CCNM0001": ("2D_PSF", "an image of the point spread function"),
        "CBD10001": (f"ENERG({low:g}-{high:g})keV", "the band that is weighted"),
        "CVSD0001": (start.date().isoformat(), "valid from this UTC date"),
        "CVST0001": (f"{start:%H:%M:%S}", "and from this UTC time"),
        "CDES0001": ("MXT point spread function, weighted for the spectrum of a burst", ""),
    }
