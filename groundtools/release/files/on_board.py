"""Read tables in our own format from a folder, or from the memory dumps of an archive."""

from contextlib import suppress
from pathlib import Path

from groundtools.data.readings import warn
from groundtools.errors import InputError, name_some
from groundtools.link.telemetry.archive import read_archive
from groundtools.link.telemetry.block_dump import dumped_memory
from groundtools.release.files.table_file import is_binary_table, read_table
from groundtools.tables.schema import schemas
from onboard_model import TableError, UplinkProfile
from onboard_model.layout import LAYOUTS
from onboard_model.table_format import HEADER, MAGIC, parse_table, stored_crc

_SUFFIXES = (".bin", ".yaml", ".yml")


def tables_in_folder(folder: Path) -> dict[str, bytes]:
    """Return the bytes of each table in a folder, or in its `tables/`.

    A table is identified by its content, not by the name of its file.
    """
    folder = folder / "tables" if (folder / "tables").is_dir() else folder
    binaries: dict[str, bytes] = {}
    origins: dict[str, str] = {}
    others = []
    for path in sorted(folder.glob("[!.]*")):
        if not path.is_file() or path.suffix.lower() not in _SUFFIXES:
            continue
        try:
            data = read_table(path)
        except InputError:
            if path.stem.lower() in schemas() or is_binary_table(path):
                raise
            others.append(path.name)
            continue
        name = parse_table(data)[0].name
        if binaries.setdefault(name, data) != data:
            raise InputError(f"{path}: holds other values of {name} than {origins[name]} does")
        origins[name] = path.name
    if not binaries:
        hint = "; a mission's own blocks need their layout" if others else ""
        raise InputError(f"{folder}: holds no table of ours, as NAME.bin or NAME.yaml{hint}")
    if others:
        warn(folder, f"these are no tables, and are passed over: {name_some(others)}")
    return _of_one_set(folder, binaries)


def tables_in_dump(path: Path, profile: UplinkProfile) -> dict[str, bytes]:
    """Return the bytes of each table that the newest dumps of the active memory show."""
    archive = read_archive([path], profile)
    memory, binaries = dumped_memory(archive), {}
    for layout in LAYOUTS:
        address = profile.active_base_address + layout.slot_offset
        slot = memory.read(profile.active_memory_id, address, layout.slot_size)
        if len(slot) >= HEADER.size and slot.startswith(MAGIC):
            binaries[layout.name] = slot[: HEADER.unpack_from(slot)[-1]]
    # The slot of a table that the index does not list may hold a dump of an earlier set.
    with suppress(KeyError, TableError):
        listed = parse_table(binaries["index"])[1].entries[:, 0].tolist()
        binaries = {
            n: one for n, one in binaries.items() if n == "index" or schemas()[n].id in listed
        }
    if not binaries:
        raise InputError(
            f"{path}: holds no dump of a table in the active memory: TM[6,6] with APID "
            f"{profile.apid:#05x} ({archive.tally}); `uplink --action dump` writes the request"
        )
    for data in binaries.values():
        try:
            parse_table(data)
        except TableError as error:
            raise InputError(f"{path}: the dump is incomplete or damaged: {error}") from None
    return _of_one_set(path, binaries)


def _of_one_set(source: Path, binaries: dict[str, bytes]) -> dict[str, bytes]:
    """Refuse tables that their own index does not list, since no instrument would run them."""
    if "index" in binaries:
        listed = dict(parse_table(binaries["index"])[1].entries.tolist())
        for name, data in binaries.items():
            if name != "index" and listed.get(schemas()[name].id) != stored_crc(data):
                raise InputError(
                    f"{source}: table {name} is not the one that the index lists, so these are not "
                    "one set; leave the index out to adopt them as they are"
                )
    return binaries
