"""The checks that a release's files are what it says, and that its packets deliver its tables."""

from groundtools.errors import InputError
from groundtools.io.syntax import limits
from groundtools.io.syntax.reading import read_bytes
from groundtools.link.decode import split_packets
from groundtools.release import names
from groundtools.release.files.table_twin import read_table_twin
from groundtools.release.folder import Release, hash_faults, table_files
from groundtools.release.git import refuse_pointers
from groundtools.verify.blocks import check_blocks
from groundtools.verify.check import Check, no_faults
from onboard_model import PacketError, TableError, Tables, TableStore, load_tables


def check_integrity(release: Release) -> tuple[list[Check], Tables | None]:
    """Check the files and the packets, and return the tables that closure goes on with.

    Those are the ones that came through the link. If the packets and the binaries disagree,
    closure has failed already, and goes on with the binaries to show what they would do.
    """
    stored, table_faults = _stored_tables(release)
    if release.layout:
        delivery, tables = check_blocks(release, release.layout, stored)
    else:
        delivery, tables = _check_store(release, stored)
    checks = [
        no_faults("tables are valid", table_faults, "The on-board parser accepts the whole set."),
        *delivery,
        no_faults(
            "YAML twins agree",
            _twin_faults(release, stored) if stored else ["there are no valid tables to compare"],
            "What is reviewed must convert to the very bytes that are sent.",
        ),
        no_faults("manifest hashes hold", hash_faults(release), "No file has changed."),
    ]
    return checks, tables


def _check_store(release: Release, stored: Tables | None) -> tuple[list[Check], Tables | None]:
    active, link_faults = _through_the_link(release)
    if stored and active:
        link_faults += [
            f"table {name}: the packets deliver other bytes than tables/{name}.bin"
            for name, data in stored.binaries.items()
            if active.binaries.get(name) != data
        ]
    check = no_faults(
        "packets deliver the tables",
        link_faults,
        "An empty store accepts every packet, and its active set then equals tables/*.bin.",
    )
    return [check], active if active == stored else stored


def _stored_tables(release: Release) -> tuple[Tables | None, list[str]]:
    try:
        tables = load_tables(release.path)
    except TableError as error:
        refuse_pointers(release.path, release.manifest.files)
        return None, [str(error)]
    found, named = f"{tables.set_id:08X}", release.manifest.set_id
    return tables, [] if found == named else [f"they are set {found}; the manifest names {named}"]


def _through_the_link(release: Release) -> tuple[Tables | None, list[str]]:
    store = TableStore(release.config.uplink.profile)
    try:
        data = read_bytes(release.path / names.TELECOMMANDS, limits.PACKET_FILE_BYTES)
    except InputError as error:
        return None, [str(error)]
    for number, packet in enumerate(split_packets(data), start=1):
        try:
            store.receive(packet)
        except PacketError as error:
            return None, [f"{names.TELECOMMANDS}: packet {number}: {error}"]
    return store.active, [] if store.active else [f"{names.TELECOMMANDS} activates no set"]


def _twin_faults(release: Release, tables: Tables) -> list[str]:
    faults, twins = [], set()
    for path in table_files(release, "yaml"):
        try:
            twins.add(data := read_table_twin(path))
            if data not in tables.binaries.values():
                faults.append(f"tables/{path.name} converts to other bytes than its binary")
        except InputError as error:
            faults.append(str(error))
    lone = [name for name, data in tables.binaries.items() if data not in twins]
    return faults or [f"table {name} has no YAML twin" for name in lone]
