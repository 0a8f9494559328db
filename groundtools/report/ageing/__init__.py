"""The report on a mission's releases and the instrument's ageing."""
