import numpy as np
import pytest
from astropy.io import fits

from groundtools import InputError, InputWarning, localize_files
from groundtools.io.psf.images import ImageOptions, read_psf_images

from support import BASELINE, write_fits

PIXEL = np.degrees(0.15 / 1137) * 60
MM = {"CDELT1": 0.15, "CDELT2": 0.15, "CUNIT1": "mm", "CUNIT2": "mm"}
CLEAN = MM | {"CRPIX1": 30, "CRPIX2": 20, "ENERGY": 1.5}


def image(keywords=CLEAN, shape=(50, 60), kind=fits.PrimaryHDU, **changes):
    """Ones, and a 9 that lies 10 pixels along y and 5 along z from the reference pixel."""
    hdu = kind(np.ones(shape))
    hdu.data[24 % shape[0], 39 % shape[1]] = 9
    hdu.header.update({k: v for k, v in (keywords | changes).items() if v is not None})
    return hdu


def read(tmp_path, *hdus, **options):
    return read_psf_images([write_fits(tmp_path / "psf.fits", *hdus)], ImageOptions(**options))


def peak(found):
    y, z = np.broadcast_arrays(*found.coordinates())
    return np.array([y.flat[found.values.argmax()], z.flat[found.values.argmax()]]) / PIXEL


def both(prefix, value):
    return {f"{prefix}1": value, f"{prefix}2": value}


NO_CDELT = both("CDELT", None)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, (10, 5)),
        ({"CDELT1": -0.15}, (-10, 5)),
        (NO_CDELT | {"CD1_1": 0.15, "CD2_2": -0.15}, (10, -5)),
        (NO_CDELT | {"CD1_2": 0.15, "CD2_1": 0.15}, (5, 10)),
        (NO_CDELT | {"PC1_1": 0.15, "PC2_2": 0.15}, (10, 5)),
        ({"PC1_1": -1}, (-10, 5)),
        ({"CROTA2": 90}, (-5, 10)),
        ({"CTYPE1": "DETZ", "CTYPE2": "DETY"}, (5, 10)),
        (both("CDELT", 150) | both("CUNIT", "Microns"), (10, 5)),
        (both("CDELT", PIXEL * 60) | both("CUNIT", "ARC_SEC"), (10, 5)),
        (both("CDELT", PIXEL / 60) | both("CUNIT", "degree"), (10, 5)),
        (
            both("CDELT", PIXEL / 60)
            | both("CUNIT", None)
            | {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN"},
            (10, 5),
        ),
        ({"FOCALLEN": (56.85, "[cm]")}, (20, 10)),
        ({"FOCALLEN": (56.85, "focal length [cm]")}, (20, 10)),
        (both("CDELT", (150, "[um]")) | both("CUNIT", None), (10, 5)),
    ],
)
def test_the_scale_and_the_axes_come_from_the_wcs(tmp_path, changes, expected):
    np.testing.assert_allclose(peak(read(tmp_path, image(**changes))[0]), expected)


@pytest.mark.parametrize("energy", [(1500, "[eV]"), "1500 eV", (1.5, "Al K, FWHM 150 eV"), "1.5"])
def test_the_energy_in_any_spelling(tmp_path, energy):
    assert read(tmp_path, image(ENERGY=energy))[0].energy_kev == 1.5


@pytest.mark.parametrize(
    "keywords",
    [
        {"ENERGY": None, "ENERG_LO": 1.0, "ENERG_HI": 2.0},
        {"ENERGY": None, "ENERG_LO": (1500, "[eV]"), "ENERG_HI": (1500, "[eV]")},
        {"ENERG_LO": 1.4, "ENERG_HI": 2.0},
        {"ENERG_LO": -99.0, "ENERG_HI": -99.0},
    ],
)
def test_the_energy_of_an_ogip_image_is_the_middle_of_its_band(tmp_path, keywords):
    assert read(tmp_path, image(**keywords))[0].energy_kev == 1.5


def test_a_wide_band_is_pointed_out_and_yields_to_the_users_energy(tmp_path):
    wide = image(ENERGY=None, ENERG_LO=0.2, ENERG_HI=10.0)
    with pytest.warns(InputWarning, match=r"0.2 to 10 keV"):
        assert read(tmp_path, wide)[0].energy_kev == pytest.approx(2**0.5)
    assert read(tmp_path, wide, energies_kev=[1.0])[0].energy_kev == 1


def test_every_hdu_is_read_but_for_companions(tmp_path):
    second, noise = image(kind=fits.ImageHDU, ENERGY=4.5), image(kind=fits.ImageHDU)
    noise.name = "UNCERT"
    with pytest.warns(InputWarning, match="UNCERT"):
        assert [found.energy_kev for found in read(tmp_path, image(), noise, second)] == [1.5, 4.5]


def test_nan_blank_and_a_mask_are_the_same(tmp_path):
    nan, blank, mask = image(), image(), np.zeros((50, 60), np.uint8)
    blank.data = blank.data.astype(np.int16)
    nan.data[3, 7], blank.data[3, 7], blank.header["BLANK"], mask[3, 7] = np.nan, -99, -99, 1
    for hdus in ([nan], [blank], [image(), fits.ImageHDU(mask, name="MASK")]):
        (found,) = read(tmp_path, *hdus)
        assert (np.argwhere(~found.valid).tolist(), found.is_counts) == ([[7, 3]], True)


def test_options_supply_what_the_header_lacks(tmp_path):
    (found,) = read(
        tmp_path, image({"CRPIX1": 30, "CRPIX2": 20}), energies_kev=[2], pixel_size="150 um"
    )
    np.testing.assert_allclose([*peak(found), found.energy_kev], [10, 5, 2])


@pytest.mark.parametrize(
    ("hdu", "cause"),
    [
        (image(ENERGY=None), "no energy.*--energy"),
        (image(ENERG_LO=4, ENERG_HI=5), "ENERGY is 1.5 keV, but .* are 4 and 5 keV"),
        (image(ENERGY=1487), "too high for keV.*--energy"),
        (image(**NO_CDELT), "no scale.*--pixel-size"),
        (image(**NO_CDELT, PC1_1=1, PC2_2=1), "no scale"),
        (image(CUNIT2=None), "no scale"),
        (image(**both("CUNIT", "pixel")), "no scale"),
        (image(shape=(26, 26)), "too small to hold the core"),
        (fits.PrimaryHDU(-np.ones((50, 50)), image().header), r"pixel \(1, 1\) is negative"),
        (fits.PrimaryHDU(), "looked for an image"),
    ],
)
def test_an_image_that_cannot_be_used_is_refused(tmp_path, hdu, cause):
    with pytest.raises(InputError, match=f"psf.fits: .*{cause}"):
        read(tmp_path, hdu)


def test_real_images_of_another_telescope_are_too_small(data):
    for path in data.glob("real/psf/*"):
        with pytest.raises(InputError, match=r"too small.*--energy"):
            read_psf_images([path], ImageOptions())


DETECTOR = {"CTYPE1": "DETY", "CTYPE2": "DETZ"}


@pytest.mark.parametrize(
    ("arrange", "keywords"),
    [
        (lambda m: m.T, {}),
        (lambda m: np.kron(m.T, np.full((2, 2), 0.25)), {}),
        (lambda m: m[::-1].T, DETECTOR | {"CDELT1": -1, "CDELT2": 1}),
        (lambda m: m[:, ::-1], DETECTOR | {"CD1_2": 1, "CD2_1": -1}),
        (lambda m: m, {"CTYPE1": "RAWY", "CTYPE2": "RAWX"}),
    ],
)
def test_axis_1_of_a_photon_map_is_y_unless_the_header_says_otherwise(
    tmp_path, psf, arrange, keywords
):
    hdu = fits.PrimaryHDU(arrange(psf.expected_map(0.3, 0.6, 1000, 600)))
    hdu.header.update(keywords)
    (found,) = localize_files(BASELINE, [write_fits(tmp_path / "map.fits", hdu)])
    assert (found.sources[0].y, found.sources[0].z) == pytest.approx((0.3, 0.6), abs=0.002)


@pytest.mark.parametrize(
    ("hdu", "cause"),
    [
        (fits.PrimaryHDU(np.ones((100, 100))), "128 × 128 or 256 × 256"),
        (fits.PrimaryHDU(np.full((128, 128), np.nan)), r"bin \[0, 0\] holds nan"),
        (image({"CDELT1": -1, "CDELT2": 1}, (128, 128)), "flipped or rotated"),
    ],
)
def test_a_wrong_photon_map_is_refused(tmp_path, hdu, cause):
    with pytest.raises(InputError, match=f"map.fits: .*{cause}"):
        localize_files(BASELINE, [write_fits(tmp_path / "map.fits", hdu)])


@pytest.mark.parametrize(("blank", "value"), [(32767, 65535), (-32768, 0), (65535, 65535)])
def test_blank_in_an_unsigned_image(tmp_path, blank, value):
    hdu = fits.PrimaryHDU(image().data.astype(np.uint16))
    hdu.data[3, 7] = value
    hdu.header.update(CLEAN, BLANK=blank)
    assert np.argwhere(~read(tmp_path, hdu)[0].valid).tolist() == [[7, 3]]


def test_a_psf_image_of_rates_is_brought_to_counts(tmp_path):
    hdu = image(BUNIT="count/s", EXPOSURE=(0.7, "[ks]"))
    hdu.data = (hdu.data / 700).astype(np.float32)
    (found,) = read(tmp_path, hdu)
    assert (found.is_counts, found.values.max()) == (True, 9)


def test_a_mask_goes_with_the_image_of_its_extver(tmp_path):
    def mask(version):
        flags = np.zeros((50, 60), np.uint8)
        flags[0, version] = 1
        return fits.ImageHDU(flags, name="MASK", ver=version)

    images = [image(kind=fits.ImageHDU, EXTNAME="PSF", EXTVER=k) for k in (1, 2, 3)]
    found = read(tmp_path, mask(3), *images, mask(2))
    assert [np.argwhere(~one.valid).tolist() for one in found] == [[], [[2, 0]], [[3, 0]]]
    with pytest.raises(InputError, match="no image has this mask's EXTVER, 4"):
        read(tmp_path, *images, mask(4))


def test_a_keyword_gives_each_image_its_own_scale(tmp_path):
    fine = image({"ENERGY": 1.5, "PIXELSCL": (30.0, "[arcsec/pixel]")})
    coarse = image({"ENERGY": 4.5, "PIXSCALE": (2.0, "arcmin/pixel")}, kind=fits.ImageHDU)
    assert [one.pixel_arcmin[0] for one in read(tmp_path, fine, coarse)] == pytest.approx([0.5, 2])
    with pytest.raises(InputError, match="different scales, 120″ and 30″"):
        read(tmp_path, fine, coarse, pixel_size="0.15 mm")


@pytest.mark.parametrize("name", ["DQ", "QUALITY", "BADPIX"])
def test_flags_are_a_mask_unless_most_pixels_have_them(tmp_path, name):
    flags = np.zeros((50, 60), np.int16)
    flags[3, 7] = 16
    (found,) = read(tmp_path, image(), fits.ImageHDU(flags, name=name))
    assert np.argwhere(~found.valid).tolist() == [[7, 3]]
    with pytest.warns(InputWarning, match=f"{name}.* is not used"):
        assert read(tmp_path, image(), fits.ImageHDU(flags + 1, name=name))[0].valid.all()


def cube(**axis):
    hdu = fits.PrimaryHDU(np.stack([image().data, 2 * image().data]))
    hdu.header.update(MM | {f"{key}3": value for key, value in axis.items()})
    return hdu


@pytest.mark.parametrize(
    ("hdu", "options"),
    [
        (cube(CTYPE="ENERGY", CRPIX=1, CRVAL=1.0, CDELT=3.0), {}),
        (cube(CTYPE="ENER", CUNIT="eV", CRPIX=2, CRVAL=4000.0, CDELT=3000.0), {}),
        (cube(CTYPE="ENER-LOG", CUNIT="keV", CRPIX=1, CRVAL=1.0, CDELT=np.log(4)), {}),
        (cube(CTYPE="WAVE", CUNIT="Angstrom", CRPIX=1, CRVAL=12.3984, CDELT=-9.2988), {}),
        (cube(), {"energies_kev": [1, 4]}),
    ],
)
def test_a_cube_has_an_image_at_each_energy(tmp_path, hdu, options):
    found = read(tmp_path, hdu, **options)
    assert [one.energy_kev for one in found] == pytest.approx([1, 4], rel=1e-5)
    assert [one.values.max() for one in found] == [9, 18]


def test_a_cube_in_time_is_refused(tmp_path):
    with pytest.raises(InputError, match="a cube needs CTYPE3 = ENERGY"):
        read(tmp_path, cube(CTYPE="TIME"), energies_kev=[1, 4])
