"""Numbers that are cut to the digits that mean something."""


def rounded(value: float, digits: int = 4) -> float:
    """Return a plain float of so many significant digits."""
    return float(f"{value:.{digits}g}")
