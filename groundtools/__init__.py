"""The ground side of the MXT's on-board localization: tables, telecommands and their proof.

The names in `__all__` are the public interface. Each is imported on first use, so that the
command line starts at once. "The paper" is Hussein et al., arXiv:2209.13330.
"""

from importlib import import_module
from types import FunctionType
from typing import TYPE_CHECKING, Any

from groundtools.errors import CheckError, FitError, GroundToolsError, InputError, InputWarning

if TYPE_CHECKING:
    from groundtools.compute.workers import start_workers
    from groundtools.operations.adopt import adopt_tables
    from groundtools.operations.characterize import characterize_release
    from groundtools.operations.compare import compare_releases
    from groundtools.operations.configure import write_default_config
    from groundtools.operations.conform import conform_port
    from groundtools.operations.convert import convert_table
    from groundtools.operations.export import export_release
    from groundtools.operations.fit_psf import fit_psf
    from groundtools.operations.forecast import forecast_release
    from groundtools.operations.generate import generate_release
    from groundtools.operations.history import release_history
    from groundtools.operations.inspection import inspect_path
    from groundtools.operations.localize import localize_files
    from groundtools.operations.products import DerivedProducts, derive_products
    from groundtools.operations.recalibrate import recalibrate_release
    from groundtools.operations.refine import refine_files
    from groundtools.operations.send import compare_dump, write_uplink
    from groundtools.operations.serve import serve_instrument
    from groundtools.operations.simulation import simulate_observation
    from groundtools.operations.telemetry import read_telemetry
    from groundtools.operations.vectors import export_vectors
    from groundtools.operations.withdraw import withdraw_release
    from groundtools.release.publish.proof import ClosureError
    from groundtools.simulate.observation import SimulatedSource
    from groundtools.verify.closure import verify_release

__all__ = [
    "CheckError",
    "ClosureError",
    "DerivedProducts",
    "FitError",
    "GroundToolsError",
    "InputError",
    "InputWarning",
    "SimulatedSource",
    "adopt_tables",
    "characterize_release",
    "compare_dump",
    "compare_releases",
    "conform_port",
    "convert_table",
    "derive_products",
    "export_release",
    "export_vectors",
    "fit_psf",
    "forecast_release",
    "generate_release",
    "inspect_path",
    "localize_files",
    "read_telemetry",
    "recalibrate_release",
    "refine_files",
    "release_history",
    "serve_instrument",
    "simulate_observation",
    "start_workers",
    "verify_release",
    "withdraw_release",
    "write_default_config",
    "write_uplink",
]

_MODULES = {
    "DerivedProducts": "operations.products",
    "derive_products": "operations.products",
    "ClosureError": "release.publish.proof",
    "SimulatedSource": "simulate.observation",
    "adopt_tables": "operations.adopt",
    "characterize_release": "operations.characterize",
    "compare_dump": "operations.send",
    "compare_releases": "operations.compare",
    "conform_port": "operations.conform",
    "convert_table": "operations.convert",
    "export_vectors": "operations.vectors",
    "fit_psf": "operations.fit_psf",
    "generate_release": "operations.generate",
    "inspect_path": "operations.inspection",
    "localize_files": "operations.localize",
    "recalibrate_release": "operations.recalibrate",
    "simulate_observation": "operations.simulation",
    "start_workers": "compute.workers",
    "verify_release": "verify.closure",
    "write_default_config": "operations.configure",
    "export_release": "operations.export",
    "read_telemetry": "operations.telemetry",
    "serve_instrument": "operations.serve",
    "forecast_release": "operations.forecast",
    "release_history": "operations.history",
    "withdraw_release": "operations.withdraw",
    "refine_files": "operations.refine",
    "write_uplink": "operations.send",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("mxt-groundtools")
    if name not in _MODULES:
        raise AttributeError(f"module 'groundtools' has no attribute {name!r}")
    found = getattr(import_module(f"groundtools.{_MODULES[name]}"), name)
    if isinstance(found, FunctionType):
        found = import_module("groundtools.scripting.calls").for_scripts(found)
    return globals().setdefault(name, found)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
