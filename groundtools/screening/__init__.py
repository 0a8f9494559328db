"""Cutting an observation in time: to good times, to a window, and into stable pointings."""
