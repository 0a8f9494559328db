"""Round numbers to significant digits."""


def rounded(value: float, digits: int = 4) -> float:
    """Round a value to this many significant digits, and return it as a plain float."""
    return float(f"{value:.{digits}g}")
