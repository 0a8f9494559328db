"""The layout of each table. Rendered from schemas/ by `make generated`: do not edit."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray


class Field(NamedTuple):
    """A scalar or an array. A size in `shape` is a number, or the name of an earlier field.

    A table older than version `since` does not hold the field, which then reads as `default`.
    """

    name: str
    dtype: str
    shape: tuple[int | str, ...]
    limits: tuple[float, float] | None
    since: int = 1
    default: float = 0


class Layout(NamedTuple):
    """One version of a table: its identity, its slot in memory, and the class of its values."""

    name: str
    table_id: int
    version: int
    required: bool
    software: str | None  # the only flight software that takes it, if not both do
    slot_offset: int
    slot_size: int
    values: type
    fields: tuple[Field, ...]

    def at(self, version: int) -> "Layout":
        """Return the table as it was in an earlier version."""
        fields = tuple(field for field in self.fields if field.since <= version)
        return self._replace(version=version, fields=fields)


@dataclass(frozen=True)
class Index:
    """The values of table 1, index."""

    count: int
    entries: NDArray[Any]


@dataclass(frozen=True)
class Search:
    """The values of table 2, search."""

    alpha: float
    half_window: int


@dataclass(frozen=True)
class Edge:
    """The values of table 3, edge."""

    y_h0: float
    y_h1: float
    y_h2: float
    y_h3: float
    z_h0: float
    z_h1: float
    z_h2: float
    z_h3: float


@dataclass(frozen=True)
class Geometry:
    """The values of table 4, geometry."""

    detector_size_mm: float
    focal_length_mm: float
    axis_y: float
    axis_z: float
    roll_deg: float


@dataclass(frozen=True)
class Counts:
    """The values of table 5, counts."""

    c_epsilon_min: float
    c_epsilon_max: float
    rho_q: float
    background_floor: float
    floor_share: float
    needs_detection: int


@dataclass(frozen=True)
class ErrorRadius:
    """The values of table 6, error_radius."""

    a: float
    b: float
    c: float
    edge_gain: float
    edge_floor: float
    faint_gain: float
    systematic_arcmin: float
    counts_per_height: float
    b_growth: float
    stretch_power: float
    background_arcmin: float
    background_edge_arcmin: float
    bad_gain_arcmin: float
    bad_width: float
    pull_arcmin: float
    leftover_arcmin: float
    leftover_slope_arcmin: float
    blend_distance: float
    neighbour_limit_arcmin: float


@dataclass(frozen=True)
class Detection:
    """The values of table 7, detection."""

    noise_slope: float
    noise_offset: float
    ghost_second: float
    ghost_third: float
    background_gain: float
    needs_first: int
    third_keeps: float


@dataclass(frozen=True)
class Camera:
    """The values of table 8, camera."""

    threshold_sigma: float
    energy_min_kev: float
    energy_max_kev: float
    update_period_s: float


@dataclass(frozen=True)
class Patterns:
    """The values of table 9, patterns."""

    count: int
    masks: NDArray[Any]


@dataclass(frozen=True)
class Beta:
    """The values of table 10, beta."""

    terms: int
    coefficients: NDArray[Any]


@dataclass(frozen=True)
class BadPixels:
    """The values of table 11, bad_pixels."""

    count: int
    pixels: NDArray[Any]


@dataclass(frozen=True)
class PsfFourier:
    """The values of table 12, psf_fourier."""

    n_d: int
    coefficients: NDArray[Any]


@dataclass(frozen=True)
class Subtraction:
    """The values of table 13, subtraction."""

    rows: int
    columns: int
    coefficients: NDArray[Any]


@dataclass(frozen=True)
class SnrLaw:
    """The values of table 14, snr_law."""

    threshold: float
    radius_arcmin: float
    radius_index: float
    method_arcmin: float
    systematic_arcmin: float


class TableValues:
    """One attribute for each table."""

    index: Index
    search: Search
    edge: Edge
    geometry: Geometry
    counts: Counts
    error_radius: ErrorRadius
    detection: Detection
    camera: Camera
    patterns: Patterns
    beta: Beta
    bad_pixels: BadPixels
    psf_fourier: PsfFourier
    subtraction: Subtraction
    snr_law: SnrLaw


#: The newest version of each table.
LAYOUTS = (
    Layout(
        name="index",
        table_id=1,
        version=1,
        required=True,
        software=None,
        slot_offset=0x00000,
        slot_size=0x00200,
        values=Index,
        fields=(
            Field("count", ">u4", (), (1, 60)),
            Field("entries", ">u4", ("count", 2), None),
        ),
    ),
    Layout(
        name="search",
        table_id=2,
        version=1,
        required=True,
        software=None,
        slot_offset=0x00200,
        slot_size=0x00080,
        values=Search,
        fields=(
            Field("alpha", ">f4", (), (0.001, 0.9999)),
            Field("half_window", ">u4", (), (1, 127)),
        ),
    ),
    Layout(
        name="edge",
        table_id=3,
        version=1,
        required=True,
        software=None,
        slot_offset=0x00300,
        slot_size=0x00100,
        values=Edge,
        fields=(
            Field("y_h0", ">f8", (), (-10, 10)),
            Field("y_h1", ">f8", (), (0, 400)),
            Field("y_h2", ">f8", (), (-1e+30, 1e+30)),
            Field("y_h3", ">f8", (), (-400, 0)),
            Field("z_h0", ">f8", (), (-10, 10)),
            Field("z_h1", ">f8", (), (0, 400)),
            Field("z_h2", ">f8", (), (-1e+30, 1e+30)),
            Field("z_h3", ">f8", (), (-400, 0)),
        ),
    ),
    Layout(
        name="geometry",
        table_id=4,
        version=1,
        required=True,
        software=None,
        slot_offset=0x00400,
        slot_size=0x00100,
        values=Geometry,
        fields=(
            Field("detector_size_mm", ">f4", (), (1, 1000)),
            Field("focal_length_mm", ">f4", (), (100, 20000)),
            Field("axis_y", ">f4", (), (0, 1)),
            Field("axis_z", ">f4", (), (0, 1)),
            Field("roll_deg", ">f4", (), (-180, 180)),
        ),
    ),
    Layout(
        name="counts",
        table_id=5,
        version=2,
        required=True,
        software=None,
        slot_offset=0x00500,
        slot_size=0x00100,
        values=Counts,
        fields=(
            Field("c_epsilon_min", ">f4", (), (-1, 1), 0, 0),
            Field("c_epsilon_max", ">f4", (), (-1, 1), 0, 0),
            Field("rho_q", ">f4", (), (0, 1000), 0, 0),
            Field("background_floor", ">f4", (), (0.001, 1000000.0), 1, 0),
            Field("floor_share", ">f4", (), (0, 1), 2, 0),
            Field("needs_detection", ">u4", (), (0, 1), 2, 0),
        ),
    ),
    Layout(
        name="error_radius",
        table_id=6,
        version=2,
        required=True,
        software="extended",
        slot_offset=0x00600,
        slot_size=0x00100,
        values=ErrorRadius,
        fields=(
            Field("a", ">f4", (), (0, 100000000.0)),
            Field("b", ">f4", (), (0, 100000000.0)),
            Field("c", ">f4", (), (0, 10000.0)),
            Field("edge_gain", ">f4", (), (0, 1000)),
            Field("edge_floor", ">f4", (), (0, 10000.0)),
            Field("faint_gain", ">f4", (), (0, 1000)),
            Field("systematic_arcmin", ">f4", (), (0, 60)),
            Field("counts_per_height", ">f4", (), (0, 1000), 2, 0),
            Field("b_growth", ">f4", (), (0, 100000000.0), 2, 0),
            Field("stretch_power", ">f4", (), (0, 4), 2, 0),
            Field("background_arcmin", ">f4", (), (0, 1000), 2, 0),
            Field("background_edge_arcmin", ">f4", (), (0, 1000), 2, 0),
            Field("bad_gain_arcmin", ">f4", (), (0, 60), 2, 0),
            Field("bad_width", ">f4", (), (0.001, 10), 2, 1),
            Field("pull_arcmin", ">f4", (), (0, 10000.0), 2, 0),
            Field("leftover_arcmin", ">f4", (), (0, 10000.0), 2, 0),
            Field("leftover_slope_arcmin", ">f4", (), (0, 10000.0), 2, 0),
            Field("blend_distance", ">f4", (), (0, 10), 2, 0),
            Field("neighbour_limit_arcmin", ">f4", (), (0, 1000), 2, 0),
        ),
    ),
    Layout(
        name="detection",
        table_id=7,
        version=2,
        required=True,
        software="extended",
        slot_offset=0x00700,
        slot_size=0x00100,
        values=Detection,
        fields=(
            Field("noise_slope", ">f4", (), (0, 100000.0)),
            Field("noise_offset", ">f4", (), (0, 1000000.0)),
            Field("ghost_second", ">f4", (), (0, 10)),
            Field("ghost_third", ">f4", (), (0, 10)),
            Field("background_gain", ">f4", (), (0, 100), 2, 0),
            Field("needs_first", ">u4", (), (0, 1), 2, 0),
            Field("third_keeps", ">f4", (), (0, 1), 2, 0),
        ),
    ),
    Layout(
        name="camera",
        table_id=8,
        version=1,
        required=True,
        software=None,
        slot_offset=0x00800,
        slot_size=0x00100,
        values=Camera,
        fields=(
            Field("threshold_sigma", ">f4", (), (1, 100)),
            Field("energy_min_kev", ">f4", (), (0, 100)),
            Field("energy_max_kev", ">f4", (), (0, 100)),
            Field("update_period_s", ">f4", (), (0.1, 86400)),
        ),
    ),
    Layout(
        name="patterns",
        table_id=9,
        version=1,
        required=True,
        software=None,
        slot_offset=0x00900,
        slot_size=0x00200,
        values=Patterns,
        fields=(
            Field("count", ">u4", (), (1, 256)),
            Field("masks", "|u1", ("count",), None),
        ),
    ),
    Layout(
        name="beta",
        table_id=10,
        version=1,
        required=True,
        software=None,
        slot_offset=0x00B00,
        slot_size=0x00500,
        values=Beta,
        fields=(
            Field("terms", ">u4", (), (1, 17)),
            Field("coefficients", ">f4", ("terms", "terms"), (-100, 100)),
        ),
    ),
    Layout(
        name="bad_pixels",
        table_id=11,
        version=1,
        required=True,
        software=None,
        slot_offset=0x01000,
        slot_size=0x02100,
        values=BadPixels,
        fields=(
            Field("count", ">u4", (), (0, 2048)),
            Field("pixels", ">u2", ("count", 2), (0, 255)),
        ),
    ),
    Layout(
        name="psf_fourier",
        table_id=12,
        version=1,
        required=True,
        software=None,
        slot_offset=0x04000,
        slot_size=0x80100,
        values=PsfFourier,
        fields=(
            Field("n_d", ">u4", (), (64, 256)),
            Field("coefficients", ">f4", ("n_d", "n_d", 2), (-100, 100)),
        ),
    ),
    Layout(
        name="subtraction",
        table_id=13,
        version=1,
        required=False,
        software="extended",
        slot_offset=0x03100,
        slot_size=0x00F00,
        values=Subtraction,
        fields=(
            Field("rows", ">u4", (), (0, 29), 1, 0),
            Field("columns", ">u4", (), (0, 15), 1, 0),
            Field("coefficients", ">f4", ("rows", "columns", 2), (-100, 100), 1, 0),
        ),
    ),
    Layout(
        name="snr_law",
        table_id=14,
        version=1,
        required=True,
        software="paper",
        slot_offset=0x00280,
        slot_size=0x00080,
        values=SnrLaw,
        fields=(
            Field("threshold", ">f4", (), (0, 1000)),
            Field("radius_arcmin", ">f4", (), (0, 600)),
            Field("radius_index", ">f4", (), (0, 2)),
            Field("method_arcmin", ">f4", (), (0, 60)),
            Field("systematic_arcmin", ">f4", (), (0, 60)),
        ),
    ),
)  # fmt: skip

MEMORY_SIZE = 0x84100
