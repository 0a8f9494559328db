"""Small files and models that several tests need."""

import os
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
from astropy.io import fits

from groundtools.io.psf.model import model_files
from groundtools.io.syntax.output import write_files
from groundtools.optics.psf_model import DEFAULT_PSF_MODEL, ResidualMap
from groundtools.release.contents import release_files, with_manifest
from groundtools.release.folder import open_release

ROOT = Path(__file__).parents[1]
BASELINE = ROOT / "products" / "baseline"
PAPER = ROOT / "products" / "paper"
SAMPLE = ROOT / "tests" / "formats" / "release-v1"  # N_D = 64, lopsided, recalibrated, tuned
DATA = Path(os.environ.get("MXT_TEST_DATA", ROOT.parent / "shared" / "data"))
FIELD_ARCMIN = np.degrees(19.2 / 1137) * 60


def psf_model(scale=1.0, lopsided=0.0):
    """The default model with a scaled core, and if `lopsided` a slope along y and a lump."""
    shapes = [
        replace(s, core_width_arcmin=scale * s.core_width_arcmin) for s in DEFAULT_PSF_MODEL.shapes
    ]
    z = np.linspace(-64, 64, 65) / scale
    y = z[:, None]
    lump = np.exp(-((y - 3) ** 2 + (z + 7) ** 2) / 30)
    ratio = (1 + lopsided * np.tanh(y / 8)) * (1 + lopsided * lump)
    residual = ResidualMap(ratio, 2.0) if lopsided else None
    return replace(DEFAULT_PSF_MODEL, shapes=tuple(shapes), residual=residual)


def write_model(path, model):
    write_files(model_files(model, path))
    return path


def write(path, content, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def sealed(body):
    """A table's bytes without their CRC, given a valid one."""
    return bytes(body) + struct.pack(">I", zlib.crc32(body))


def repack(source, target, tables, **changes):
    """A release like `source` with other tables, and with every hash and packet to match."""
    release = open_release(source)
    inputs = replace(release.inputs, config=release.inputs.config.changed(**changes))
    files = release_files(inputs, tables, release.kernel, release.choices, (), release.corrections)
    files["closure.json"] = (source / "closure.json").read_bytes()
    for name, content in with_manifest(files, inputs, tables, {}).items():
        write(target / name, content)
    return target


def table_hdu(name, columns, **keywords):
    """`columns` maps a name to its values, or to (values, unit)."""
    made = []
    for title, content in columns.items():
        values, unit = content if isinstance(content, tuple) else (content, None)
        kind = "J" if np.asarray(values).dtype.kind == "i" else "D"
        made.append(fits.Column(title, kind, unit, array=values))
    hdu = fits.BinTableHDU.from_columns(made, name=name)
    hdu.header.update(keywords)
    return hdu


def write_fits(path, *hdus):
    first = [] if isinstance(hdus[0], fits.PrimaryHDU) else [fits.PrimaryHDU()]
    fits.HDUList([*first, *hdus]).writeto(path, overwrite=True)
    return path


def sky_position(pointing, tangent):
    """(RA, Dec) of the direction t_y + i t_z, by spherical trigonometry in astropy."""
    from astropy import units as u
    from astropy.coordinates import SkyCoord

    ra, dec, pa = pointing
    # With +z to the north, y = z × x points east: y lies at PA + 90°.
    angle = pa * u.deg + np.arctan2(tangent.real, tangent.imag) * u.rad
    place = SkyCoord(ra, dec, unit="deg").directional_offset_by(
        angle, np.arctan(abs(tangent)) * u.rad
    )
    return float(place.ra.deg), float(place.dec.deg)


def sky_error_arcmin(result, path):
    from astropy.coordinates import SkyCoord

    header = fits.getheader(path, "EVENTS")
    true = SkyCoord(header["RA_OBJ"], header["DEC_OBJ"], unit="deg")
    return SkyCoord(*result.ra_dec_deg(result.sources[0]), unit="deg").separation(true).arcmin
