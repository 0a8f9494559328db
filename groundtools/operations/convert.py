"""`convert`: a binary table to its YAML twin, or back."""

from pathlib import Path

from groundtools.errors import InputError
from groundtools.io.syntax.reading import PathLike
from groundtools.io.syntax.yaml_file import document
from groundtools.link.packet_file import is_packet_file
from groundtools.operations.blocks import read_block
from groundtools.release.files.table_file import is_binary_table, read_table
from groundtools.release.files.table_twin import twin_text
from groundtools.release.guard import Guard
from groundtools.tables.given import by_table


def convert_table(
    table: PathLike,
    output: PathLike,
    *,
    force: bool = False,
    release: PathLike | None = None,
    layout: PathLike | None = None,
) -> None:
    """Write a binary table as its YAML twin, or the twin as its binary, in the same version.

    A mission's block is written as YAML, with its values by name, as `adopt` takes them.

    Parameters
    ----------
    table : path
        A table in either form, whatever its name.
    output : path
        It is YAML if it ends in .yaml or .yml, binary if in .bin, and else the other form.
    force : bool
        Whether to replace an earlier output.
    release, layout : path, optional
        The release or the layout to decode a block with, if the block is not in a release's folder.

    Raises
    ------
    InputError
        If `table` is not a valid table, or `output` cannot be written.
    """
    if block := read_block(Path(table), release, layout):
        if Path(output).suffix.lower() == ".bin":
            raise InputError(f"{output}: a block converts only to YAML")
        text = document(by_table(block.as_json()["values"]))
        Guard(force, [table, release, layout]).write_files(Path(output), text.encode())
        return
    if not is_binary_table(Path(table)) and is_packet_file(Path(table)):
        raise InputError(f"{table}: this is not a table: it is packets")
    data = read_table(Path(table))
    forms = {".yaml": True, ".yml": True, ".bin": False}
    as_yaml = forms.get(Path(output).suffix.lower(), is_binary_table(Path(table)))
    Guard(force, [table]).write_files(Path(output), twin_text(data).encode() if as_yaml else data)
