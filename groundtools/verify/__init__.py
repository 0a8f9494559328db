"""Closure: the proof that the on-board model, given a release's bytes, finds the truth.

It never sees how the tables were made. It works out reference tables of its own from the config,
the PSF model and the paper's sums, and runs both sets on the same maps. So a limit is the
reference's result plus a little, and no fault in a table can move it. The truth of the simulation
then sets a second, looser limit, which would catch a fault that both sets share.

`closure.py` runs the checks in order. `software.py` names those that depend on the flight software.
"""
