"""What a reader must know of the residuals of the error radius, which can be large."""

RADIUS_FIT = "error_radius"
_LARGE_RESIDUAL_PERCENT = 50  # the default PSF leaves a little less
RADIUS_RESIDUALS = (
    "The error radius has the largest residuals, since its law knows only a source's counts, its "
    "background and its distance from an edge. The true r90 also changes from place to place in "
    "other ways. Where a residual is negative, the stated radius is wider than it need be. Closure "
    "checks that the radius holds 90% of the sources over the field, and not at each place."
)


def radius_cautions(worst_percent: float) -> list[str]:
    """One sentence for the first screen if the worst residual is large, and else none."""
    sentence = (
        f"The error radius is off by up to {worst_percent:.0f}% at single places; closure judges "
        "it over the whole field."
    )
    return [sentence] if worst_percent > _LARGE_RESIDUAL_PERCENT else []
