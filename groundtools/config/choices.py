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
