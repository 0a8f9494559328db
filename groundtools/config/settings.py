"""The config of a release. Every key is optional."""

from datetime import date
from pathlib import Path
from statistics import median
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from groundtools.config.attitude import AttitudeSettings
from groundtools.config.fields import (
    Arcminutes,
    Bins,
    Date,
    Degrees,
    File,
    Integer,
    Kev,
    Millimetres,
    Number,
    PerCm2,
    PerSecond,
    Photons,
    Seconds,
    Section,
    number,
    table_value,
    to_integer,
)
from groundtools.config.fixed import Fixed
from groundtools.config.image_sizes import ImageSize, ImageUnit
from groundtools.config.uplink import Uplink
from groundtools.tables.given import value_names
from onboard_model.layout import Geometry
from onboard_model.software import SOFTWARE, FlightSoftware

Pixel = Annotated[Integer, Field(ge=0, le=255)]
Pattern = Annotated[Integer, Field(ge=0, le=12)]
AreaRole = Literal["energy", "energy_lo", "energy_hi", "area", "ignore"]
FluxRole = Literal["energy", "energy_lo", "energy_hi", "flux", "ignore"]
RateRole = Literal["energy", "energy_lo", "energy_hi", "rate", "ignore"]

_LEAST_SIGMA = 3  # Under a lower threshold, noise would fill the frames.
_LEAST_KEV = 0.03  # The cross-sections of absorption begin here.
_LEAST_PERIOD_S = 0.2  # A full frame takes this long.


def _lower_case(text: Any) -> str:
    return str(text).lower()


def _columns(table: str) -> Any:
    return Field(default={}, description=f"Other names for the columns of the {table}, by role.")


class Identity(Section):
    """What the release is called. Neither value enters a table."""

    name: str = Field(
        default="baseline",
        min_length=1,
        max_length=200,
        description="Any text. Empty: baseline, or for the paper's software, paper.",
    )
    valid_from: Date = Field(
        default=date(2026, 1, 1),
        description="When it comes into force: a day, or a day and a time in UTC.",
    )


class Optics(Section):
    """The telescope and its camera."""

    psf: File | None = Field(
        default=None,
        description="A PSF model, as fit-psf writes it, or a table of its parameters. "
        "Empty: ours, from a ray trace.",
    )
    psf_unit: ImageUnit | None = Field(
        default=None,
        description="The unit of G and H in a table that states none: pixel, mm or an angle.",
    )
    effective_area: File | None = Field(
        default=None,
        description="An ARF, a full response, or a CSV or ECSV curve. Empty: MXT's own.",
    )
    area_columns: dict[AreaRole, str] = _columns("effective area")
    focal_length_mm: Millimetres = table_value(
        "geometry.focal_length_mm", 1137.0, "F, the focal length."
    )
    detector_size_mm: Millimetres = table_value(
        "geometry.detector_size_mm", 19.2, "L, the side of the camera."
    )
    arm_half_length_arcmin: ImageSize | None = number(
        None, 5, 10000, "H, for a table of the PSF's parameters that has no such column.", "arcmin"
    )
    axis_y: Number = table_value(
        "geometry.axis_y", 0.5, "y of the optical axis, in detector widths."
    )
    axis_z: Number = table_value(
        "geometry.axis_z", 0.5, "z of the optical axis, in detector widths."
    )
    roll_deg: Degrees = table_value("geometry.roll_deg", 0.0, "Rotation of the image, from y to z.")
    correct_bias: bool = Field(
        default=False,
        description="Whether the uploaded axis also takes up the on-board method's mean bias on "
        "this PSF. The axis above stays the true one. recalibrate turns this on.",
    )
    n_d: Annotated[Literal[64, 128, 256], BeforeValidator(to_integer)] = Field(
        default=128, description="N_D, the side of the photon map: 64, 128 or 256 bins."
    )

    @property
    def geometry(self) -> Geometry:
        return Geometry(
            self.detector_size_mm, self.focal_length_mm, self.axis_y, self.axis_z, self.roll_deg
        )


class Spectrum(Section):
    """The burst that the PSF is weighted for, over the camera's energy band."""

    photon_index: Number = number(2.0, -5, 10, "The photon index of an absorbed power law.")
    nh_cm2: PerCm2 = number(1.5e21, 0, 1e25, "Its absorbing column, N_H.", "cm-2")
    file: File | None = Field(
        default=None,
        description="A CSV or ECSV table of photons per keV, in place of the power law.",
    )
    columns: dict[FluxRole, str] = _columns("file")

    @field_validator("nh_cm2")
    @classmethod
    def _check_column(cls, value: float) -> float:
        if 0 < value < 1e10:
            raise ValueError("it is in cm-2, not in units of 1e22: write it as in 1.5e21, or 0")
        return value


class BackgroundSettings(Section):
    """The background that observations are expected to have."""

    rate_per_s: PerSecond = number(1.0, 0, 1e4, "Counts a second, over the detector.", "s-1")
    unevenness: Number = number(
        0.0, 0, 1, "The largest share by which its level may slope from the centre to an edge."
    )
    spectrum: File | None = Field(
        default=None,
        description="A CSV or ECSV table of its counts per keV. Empty: like the cosmic background.",
    )
    columns: dict[RateRole, str] = _columns("spectrum")


class Search(Section):
    """The barycentre around the correlation peak. Tuning starts from these and replaces them."""

    alpha: Number = table_value("search.alpha", 0.9, "α, the threshold as a share of the peak.")
    half_window: Bins | None = table_value(
        "search.half_window",
        None,
        "N_w. Empty: 25 for N_D = 128, and the same angle for other sizes.",
    )


_USUAL_RHO_Q = {"paper": 1000.0, "extended": 10.0}


class Counts(Section):
    """The estimate of the background. The paper gives no values, so these are ours."""

    rho_q: Number | None = table_value(
        "counts.rho_q",
        None,
        "ρ_q: a later source with a higher SNR updates B. Empty: 10, or for the paper's software "
        "1000, which keeps the ghost of a bright source from doing so.",
    )
    background_floor: Photons = table_value(
        "counts.background_floor", 1.0, "The least value of B. For the extended software only."
    )
    floor_share: Number = table_value(
        "counts.floor_share",
        0.05,
        "The least B, as a share of the map's counts. For the extended software only.",
    )
    needs_detection: bool = Field(
        default=True, description="Only a detected source updates B. Extended only."
    )


class Confidence(Section):
    """The error radius and the detected flag."""

    systematic_arcmin: Arcminutes | None = table_value(
        "error_radius.systematic_arcmin",
        None,
        "Added in quadrature to r90. Empty: the PSF model's, or else 0.4.",
    )
    false_alarm_rate: Number = number(
        0.002, 0.001, 0.5, "The share of empty fields that may show a detection."
    )


class Camera(Section):
    """From frames to photons."""

    threshold_sigma: Number = table_value(
        "camera.threshold_sigma", 4.0, "A pixel's threshold, in units of its noise.", _LEAST_SIGMA
    )
    energy_min_kev: Kev = table_value(
        "camera.energy_min_kev", 0.2, "The low end of the energy band.", _LEAST_KEV
    )
    energy_max_kev: Kev = table_value(
        "camera.energy_max_kev", 10.0, "The high end of the energy band.", _LEAST_KEV
    )
    update_period_s: Seconds = table_value(
        "camera.update_period_s", 30.0, "Time between telemetry records.", _LEAST_PERIOD_S
    )
    patterns: tuple[Pattern, ...] = Field(
        default=tuple(range(13)),
        min_length=1,
        description="EPIC-pn patterns: 0 single, 1-4 double, 5-8 triple, 9-12 quadruple.",
    )
    bad_pixels: tuple[tuple[Pixel, Pixel], ...] = Field(
        default=(),
        max_length=2048,
        description="Pixels to ignore, each as [i, j], from 0, i along y.",
    )

    @property
    def band_kev(self) -> tuple[float, float]:
        return self.energy_min_kev, self.energy_max_kev

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if self.energy_min_kev >= self.energy_max_kev:
            raise ValueError("energy_min_kev must be below energy_max_kev")
        return self


SourceCounts = Annotated[Integer, Field(ge=30, le=100_000)]
BackgroundCounts = Annotated[Integer, Field(ge=1, le=100_000)]


class Tuning(Section):
    """How table values are chosen."""

    mode: Annotated[Literal["published", "tuned"], BeforeValidator(_lower_case)] = Field(
        default="published",
        description="published: by the paper's definitions. tuned: by what they do on board.",
    )
    expected: tuple[tuple[SourceCounts, BackgroundCounts], ...] = Field(
        default=((120, 30), (164, 300), (197, 600), (1000, 600)),
        min_length=1,
        max_length=8,
        description="The observations to tune for, each as [source counts, background counts].",
    )

    @property
    def background_ratio(self) -> float:
        """Return the median expected B/S, at which the edge correction is fitted."""
        return median(background / counts for counts, background in self.expected)

    @property
    def brightest(self) -> tuple[int, int]:
        """Return the brightest expected (S, B), at which the counts are calibrated."""
        return max(self.expected)

    @model_validator(mode="before")
    @classmethod
    def _mode_alone(cls, data: Any) -> Any:
        return {"mode": data} if isinstance(data, str) else data


class Kept(Section):
    """Values that stay as they are on board. adopt and recalibrate write this section."""

    file: File | None = Field(default=None, description="An .npz or YAML file of them, by name.")
    accept_cost: bool = Field(
        default=False,
        description="Whether closure only warns where they place or count sources worse than "
        "fresh tables must.",
    )


class Config(Section):
    """Everything that decides the tables of a release."""

    flight_software: Annotated[Literal["paper", "extended"], BeforeValidator(_lower_case)] = Field(
        default="extended",
        description="paper: the instrument that the paper describes. extended: that instrument "
        "with our additions, which takes a patch of the flight software.",
    )
    release: Identity = Identity()
    optics: Optics = Optics()
    spectrum: Spectrum = Spectrum()
    background: BackgroundSettings = BackgroundSettings()
    search: Search = Search()
    counts: Counts = Counts()
    confidence: Confidence = Confidence()
    camera: Camera = Camera()
    tuning: Tuning = Tuning()
    layout: File | None = Field(
        default=None,
        description="The mission's own layout of the tables in memory, as `init --layout` writes "
        "one. Empty: our tables, at our addresses.",
    )
    fixed: Fixed = Fixed()
    kept: Kept = Kept()
    attitude: AttitudeSettings = AttitudeSettings()
    uplink: Uplink = Uplink()
    seed: Integer = number(0, 0, 2**63, "The seed of every simulation.")

    @property
    def half_window(self) -> int:
        """Return N_w: the configured one, or else the angle of the paper's 25 bins of 128."""
        return self.search.half_window or round(25 * self.optics.n_d / 128)

    @property
    def software(self) -> FlightSoftware:
        """Return the kind of flight software that `flight_software` names."""
        return SOFTWARE[self.flight_software]

    @property
    def is_paper(self) -> bool:
        """Return whether the tables are for the paper's flight software."""
        return self.flight_software == "paper"

    @property
    def counts_values(self) -> dict[str, float]:
        """Return the values that this config puts into the table `counts`."""
        values, held = self.counts.model_dump(), value_names(self.software)
        if self.counts.rho_q is None:
            values["rho_q"] = _USUAL_RHO_Q[self.flight_software]
        return {key: value for key, value in values.items() if f"counts.{key}" in held}

    @property
    def files(self) -> list[Path]:
        """Return the files that the config names, without any objects that stand for files."""
        optics = self.optics
        named = optics.psf, optics.effective_area, self.spectrum.file, self.background.spectrum
        return [path for path in (*named, self.kept.file, self.layout) if isinstance(path, Path)]

    def changed(self, **sections: dict[str, Any]) -> "Config":
        """Return a copy with some keys replaced, as in `config.changed(search={"alpha": 0.8})`.

        The new values are not checked.
        """
        update = {k: getattr(self, k).model_copy(update=keys) for k, keys in sections.items()}
        return self.model_copy(update=update)

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        if 2 * self.half_window >= self.optics.n_d:
            raise ValueError(
                f"search.half_window is {self.half_window}; a map of {self.optics.n_d} bins "
                f"allows at most {self.optics.n_d // 2 - 1}"
            )
        return self
