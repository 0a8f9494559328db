"""What the project ships and promises: the baseline, the wheel, the interface, the old formats."""

import ast
import re
import subprocess
import sys
import zipfile

import nbclient
import nbformat
import numpy as np
import pytest
import typer

import groundtools
import onboard_model
from groundtools.cli import app
from groundtools.compute.workers import SERIAL
from groundtools.io.config_file import config_text, read_config
from groundtools.release.folder import open_release
from groundtools.release.inputs import read_inputs
from groundtools.release.publish.derivation import derive_release
from groundtools.verify.integrity import check_integrity

from support import BASELINE, PAPER, ROOT, SAMPLE

STALE = "products/ is stale: run `make baseline`"


@pytest.mark.parametrize(
    ("folder", "config"), [(BASELINE, None), (PAPER, PAPER.with_suffix(".yaml"))]
)
def test_each_shipped_release_is_what_its_settings_give(folder, config):
    inputs, tables = (
        read_inputs(read_config(config)),
        onboard_model.load_tables(folder),
    )
    fresh = derive_release(inputs, SERIAL)[0].tables
    assert (folder / "config.yaml").read_text() == config_text(inputs.config), STALE
    for name in tables.binaries.keys() - {"index"}:
        # A fit to simulated maps magnifies the last bits, which differ between machines.
        tolerance = (
            {"rtol": 0.05, "atol": 0.002}
            if name in ("error_radius", "detection", "snr_law")
            else {"rtol": 1e-3}
        )
        for field, value in vars(getattr(tables, name)).items():
            options = {"atol": 1e-6 * np.ndim(value)} | tolerance
            np.testing.assert_allclose(
                getattr(getattr(fresh, name), field), value, **options, err_msg=STALE
            )


@pytest.mark.parametrize(
    "folder", [BASELINE, PAPER, *sorted(SAMPLE.parent.glob("release-*"))], ids=lambda p: p.name
)
def test_stored_releases_open_whole(folder):
    release = open_release(folder)
    checks, tables = check_integrity(release)
    assert [check.finding for check in checks if not check.passed] == []
    np.testing.assert_allclose(release.inputs.psf.grid, release.psf.grid, rtol=1e-6)
    source = onboard_model.localize(tables, release.psf.expected_map(0.4, 0.6, 1000, 600)).sources[
        0
    ]
    assert (source.y, source.z, source.counts / 1e4) == pytest.approx((0.4, 0.6, 0.1), abs=0.005)
    assert groundtools.inspect_path(folder)["faults"] == []


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder that holds the unpacked wheel."""
    tmp_path = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    return site


@pytest.mark.xdist_group("wheel")
def test_the_notebook_runs_from_the_wheel_and_shows_its_plots(site, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(site))
    notebook = nbformat.read(ROOT / "docs" / "paper.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell("print(groundtools.__file__)"))
    seen = []
    client = nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}})
    process = client.process_message
    client.process_message = lambda message, *rest: (
        seen.append(str(message)) or process(message, *rest)
    )
    client.execute()
    outputs = [one for cell in notebook.cells for one in cell.get("outputs", [])]
    assert outputs[-1].text.startswith(str(site))
    assert sum("image/png" in one.get("data", {}) for one in outputs) == 5
    assert [one.text for one in outputs if one.get("name") == "stderr"] == []
    assert any("<progress" in message for message in seen)


@pytest.mark.xdist_group("wheel")
def test_the_wheel_works_outside_the_checkout(site):
    assert {path.name.split("-")[0] for path in site.iterdir()} == {
        "groundtools",
        "onboard_model",
        "mxt_groundtools",
    }
    script = (
        "from groundtools.tables import render as r; print(r.__file__, r.render('layout.py.j2'))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=site, text=True)
    assert printed.startswith(str(site))
    assert (ROOT / "onboard_model/layout.py").read_text() in printed


def test_help_imports_nothing_slow():
    command = [sys.executable, "-X", "importtime", "-m", "groundtools", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "recalibrate" in run.stdout
    assert not imported & {"numpy", "scipy", "astropy", "matplotlib", "pydantic"}


def test_help_shows_every_command_under_a_task(cli):
    listed = re.findall(r"^  ([a-z][a-z-]*)  +[A-Z]", cli("--help").out, re.MULTILINE)
    assert sorted(listed) == sorted(typer.main.get_command(app).commands)


def test_the_onboard_model_needs_only_numpy_and_scipys_transforms():
    nodes = [
        n
        for path in (ROOT / "onboard_model").rglob("*.py")
        for n in ast.walk(ast.parse(path.read_text()))
    ]
    names = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    names |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    allowed = {*sys.stdlib_module_names, "numpy", "onboard_model"}
    assert {name for name in names if name.split(".")[0] not in allowed} == {"scipy.fft"}


@pytest.mark.parametrize("package", [groundtools, onboard_model])
def test_the_public_interface_exists_and_is_documented(package):
    manual = (ROOT / "docs" / "python.md").read_text()
    for name in package.__all__:
        assert getattr(package, name).__doc__
        assert f"`{name}" in manual
