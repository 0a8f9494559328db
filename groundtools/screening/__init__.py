"""This package cuts an observation to good times, to a window, and into stable pointings."""
