"""What tuning chooses. With the config and its files, this settles every tuned table."""

from groundtools.config.fields import Integer, Number, Section


class Choices(Section):
    """The kernel is stated beside these, since a release of format 1 has that alone."""

    alpha: Number
    half_window: Integer
    band_kev: tuple[Number, Number]
    #: Noise lifts the peak of C and deepens its minimum. These two take that out of S and of B.
    beta_scale: Number = 1.0
    c_epsilon: Number = 0.0
    #: For the paper's software only. Min Cε sets the depth of a subtraction; empty, it is max Cε.
    c_epsilon_min: Number | None = None
    rho_q: Number | None = None

    @property
    def counts_values(self) -> dict[str, float]:
        """What these choices put into the table `counts`."""
        lowest = self.c_epsilon if self.c_epsilon_min is None else self.c_epsilon_min
        values = {"c_epsilon_min": lowest, "c_epsilon_max": self.c_epsilon}
        return values if self.rho_q is None else values | {"rho_q": self.rho_q}
