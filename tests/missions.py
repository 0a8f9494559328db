"""Folders of releases, made by giving copies of the stored ones other names, dates and parents."""

import hashlib
import shutil
import uuid

import yaml

from groundtools.io.syntax.yaml_file import document

from support import BASELINE, SAMPLE


def manifest_of(folder):
    return yaml.safe_load((folder / "manifest.yaml").read_text())


def add_release(mission, name, valid_from, *, source=BASELINE, parent=None, files=None):
    """A copy of `source` in the folder `mission`/`name`. `files` are written into it."""
    folder = shutil.copytree(source, mission / name)
    manifest, config = manifest_of(folder), yaml.safe_load((folder / "config.yaml").read_text())
    config["release"] = {"name": name, "valid_from": valid_from}
    manifest |= config["release"] | {"parent": None}
    is_format_1 = source == SAMPLE
    if not is_format_1:
        manifest["release_id"] = uuid.uuid5(uuid.NAMESPACE_OID, name).hex
    if parent is not None:
        keys = ("name", "set_id") if is_format_1 else ("name", "set_id", "release_id")
        manifest["parent"] = {key: manifest_of(parent).get(key) for key in keys}
    for file, content in ({"config.yaml": document(config).encode()} | (files or {})).items():
        (folder / file).write_bytes(content)
        manifest["files"][file] = hashlib.sha256(content).hexdigest()
    (folder / "manifest.yaml").write_text(document(manifest))
    return folder


def add_strays(mission):
    """What else ends up in such a folder."""
    (mission / "notes.txt").write_text("Ask about the May release.\n")
    (mission / "manifest.yaml.bak").write_text("format: mxt-groundtools release\n")
    (mission / "plots").mkdir()
    (mission / "june-failed").mkdir()
    (mission / "june-failed" / "report.html").write_text("<title>MXT tables: june</title>")
    (mission / "website").mkdir()
    (mission / "website" / "manifest.yaml").write_text("icons: []\n")
    (mission / "gone").symlink_to("nowhere")
    shutil.copytree(BASELINE, mission / ".half-written")
