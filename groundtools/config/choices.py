"""The values that tuning chooses. With the config and its files, they settle every tuned table."""

from groundtools.config.fields import Integer, Number, Section


class Choices(Section):
    """The values that tuning chose, apart from the kernel.

    The kernel is stored separately, since a release of format 1 holds only the kernel.
    """

    alpha: Number
    half_window: Integer
    band_kev: tuple[Number, Number]
    #: Noise lifts the peak of C and deepens its minimum. These two remove that bias from S and B.
    beta_scale: Number = 1.0
    c_epsilon: Number = 0.0
    #: Only the paper's software uses these two. Min Cε sets the depth of a subtraction, and equals
    #: max Cε if it is left empty.
    c_epsilon_min: Number | None = None
    rho_q: Number | None = None

    @property
    def counts_values(self) -> dict[str, float]:
        """Return the values that these choices put into the table `counts`."""
        lowest = self.c_epsilon if self.c_epsilon_min is None else self.c_epsilon_min
        values = {"c_epsilon_min": lowest, "c_epsilon_max": self.c_epsilon}
        return values if self.rho_q is None else values | {"rho_q": self.rho_q}
