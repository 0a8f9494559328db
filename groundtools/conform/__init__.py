"""Testing a port of the on-board localization against `onboard_model`, to within rounding."""
