"""Make what a mission's layout adds to a release: its blocks, their listing, and their cost."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from groundtools.data.inputs import Inputs
from groundtools.derive.products import Products, products_for
from groundtools.derive.rounding_costs import RoundingCost
from groundtools.errors import FitError, GroundToolsError, InputError
from groundtools.layout.description import table_fields
from groundtools.layout.encoder import encode_blocks
from groundtools.layout.rounding import rounded
from groundtools.layout.values import all_values
from groundtools.link.uplink.block_plan import upload_blocks
from groundtools.link.uplink.plan import upload
from groundtools.release.blocks import check_profile, placed
from groundtools.release.folder import Release
from groundtools.release.names import BLOCK_LISTING
from groundtools.release.sending import memory_blocks
from groundtools.report.block_listing import listing_text
from groundtools.verify.blocks import DECODED, DELIVERED, sizes_of
from groundtools.verify.check import Check, Closure, no_faults
from groundtools.verify.decoder import read_entries
from onboard_model import TableError
from onboard_model.messages import Message

_COARSE = 1e-3  # a rounding error of this share of the largest value may spoil a fit


def blocks_of(inputs: Inputs, products: Products) -> Mapping[str, bytes]:
    """Return the blocks that hold these tables. Without a layout, there are none."""
    if inputs.layout is None:
        return {}
    given = inputs.given.values
    parameters = {name: given[name] for name in inputs.layout.parameter_names if name in given}
    values = all_values(products.tables, given) | parameters | products.beta_parameters
    blocks = products.blocks or encode_blocks(inputs.layout, values)
    check_profile(inputs.layout, blocks, inputs.config.uplink.profile)
    return blocks


def listing_file(
    inputs: Inputs, products: Products, blocks: Mapping[str, bytes]
) -> dict[str, bytes]:
    """Return the listing of the blocks, which is decoded from their bytes.

    If they do not decode, there is no listing, and closure reports the fault.
    """
    if inputs.layout:
        with suppress(InputError):
            entries = read_entries(inputs.layout, blocks, sizes_of(products.tables))
            return {BLOCK_LISTING: listing_text(entries).encode()}
    return {}


def upload_messages(parent: Release, inputs: Inputs, products: Products) -> Sequence[Message]:
    """Return the commands that take the `parent` on board to these tables."""
    profile = inputs.config.uplink.profile
    if inputs.layout is None:
        return upload(products.tables, profile, parent.tables)
    blocks = placed(inputs.layout, blocks_of(inputs, products))
    return upload_blocks(blocks, profile, memory_blocks(parent))


def rounding_to_blame(closure: Closure, costs: Sequence[RoundingCost]) -> list[Check]:
    """Return a failed check that names the fields whose rounding may have failed closure."""
    if closure.passed or any(check.name in (DELIVERED, DECODED) for check in closure.failures):
        return []
    suspects = [one for one in costs if one.is_costly or one.is_coarse]
    suspects.sort(key=lambda one: (not one.is_costly, -one.error_percent))
    faults = [f"{one.field.where}: {one}" for one in suspects]
    reason = "These are the likeliest cause of the other failures. Give them more bits, or a float."
    return [no_faults("the layout rounds finely enough", faults, reason)] if faults else []


@contextmanager
def naming_the_rounding(inputs: Inputs) -> Iterator[None]:
    """Name the coarse fields in an error, if the tables can be derived without rounding."""
    try:
        yield
    except (FitError, TableError) as error:
        if not (coarse := list(_coarse_fields(inputs))):
            raise
        raise FitError(f"{error}. The likely cause is rounding: {'; '.join(coarse)}") from None


def _coarse_fields(inputs: Inputs) -> Iterator[str]:
    if inputs.layout is None:
        return
    with suppress(GroundToolsError, TableError):
        exact = all_values(products_for(replace(inputs, layout=None)).tables)
        for name, field in inputs.layout.stored.items():
            if name in exact and not table_fields()[name].is_integer:
                errors = np.abs(rounded(field, exact[name]) - exact[name])
                if errors.max(initial=0) > _COARSE * np.abs(exact[name]).max(initial=0) > 0:
                    yield field.where
