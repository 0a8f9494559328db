"""`convert`: a binary table to its YAML twin, or back."""

from pathlib import Path

from groundtools.errors import InputError
from groundtools.io.syntax.reading import PathLike
from groundtools.link.packet_file import is_packet_file
from groundtools.release.files.table_file import is_binary_table, read_table
from groundtools.release.files.table_twin import twin_text
from groundtools.release.guard import Guard


def convert_table(table: PathLike, output: PathLike, *, force: bool = False) -> None:
    """Write a binary table as its YAML twin, or the twin as its binary, in the same version.

    Parameters
    ----------
    table : path
        A table in either form, whatever its name.
    output : path
        It is YAML if it ends in .yaml or .yml, binary if in .bin, and else the other form.
    force : bool
        Whether to replace an earlier output.

    Raises
    ------
    InputError
        If `table` is not a valid table, or `output` cannot be written.
    """
    if not is_binary_table(Path(table)) and is_packet_file(Path(table)):
        raise InputError(f"{table}: this is not a table: it is packets")
    data = read_table(Path(table))
    forms = {".yaml": True, ".yml": True, ".bin": False}
    as_yaml = forms.get(Path(output).suffix.lower(), is_binary_table(Path(table)))
    Guard(force, [table]).write_files(Path(output), twin_text(data).encode() if as_yaml else data)
