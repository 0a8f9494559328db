"""The part of a release's report on a mission's layout: its β, and the cost of its rounding."""

from collections.abc import Sequence

from groundtools.data.inputs import Inputs
from groundtools.derive.products import Products
from groundtools.derive.rounding_costs import COUNTS, RoundingCost
from groundtools.release.names import BLOCK_LISTING
from groundtools.report.page import Section, Table
from groundtools.simulate.cases import BACKGROUND


def layout_sections(
    inputs: Inputs, products: Products, costs: Sequence[RoundingCost]
) -> list[Section]:
    """Return one section if there is a layout, with a caution for each costly rounding."""
    if (layout := inputs.layout) is None:
        return []
    beta = next((fit for fit in products.fits if fit.name == "beta"), None)
    names = ", ".join(block.name for block in layout.blocks)
    blocks: list[str | Table] = [
        f"The packets load the blocks {names}, as {layout.path.name} lays them out. "
        f"{BLOCK_LISTING} lists every field, to check against the interface document."
    ]
    if layout.beta and beta:
        blocks.append(
            f"β is {layout.beta.expression.text}. Over the field it misses the measured β by "
            f"{beta.rms:.2g}% rms and by {beta.worst:.3g}% at worst, and S is off by as much."
        )
        rows = [[name, f"{value:.7g}"] for name, value in beta.values.items()]
        blocks.append(Table(["Parameter of β", "Value"], rows))
    blocks.append(
        "Each value was rounded before anything was derived from it. A cost is the rms change "
        f"over the field when that value alone is put back unrounded, for {COUNTS:,} counts on a "
        f"background of {BACKGROUND}, without noise."
    )
    headings = ["Value", "Type", "Stored", "Range used", "Rounding error", "Position", "S", "B"]
    marks = ["warn" if cost.is_costly else "" for cost in costs]
    blocks.append(Table(headings, list(map(_row, costs)), marks))
    return [Section("The mission's layout", blocks, [str(one) for one in costs if one.is_costly])]


def _row(cost: RoundingCost) -> list[str]:
    field, (low, high) = cost.field, cost.used
    share = max(end / limit for end, limit in zip(cost.used, cost.limits, strict=True) if limit)
    return [
        field.content,
        field.type if field.bits == field.width else f"{field.bits} bits of {field.type}",
        f"{low:.7g}" if low == high else f"{low:.7g} to {high:.7g}",
        f"{share:.0%}" if share >= 0.01 or not share else "under 1%",
        f"{cost.error:.2g}",
        f"{cost.position_arcmin:.3f}′",
        f"{round(cost.counts_percent, 2) + 0:+.2f}%",
        f"{round(cost.background_counts, 1) + 0:+.1f}",
    ]
