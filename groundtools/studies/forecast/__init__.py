"""This package forecasts the share of real bursts that a release localizes."""
