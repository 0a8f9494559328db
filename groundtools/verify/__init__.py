"""Closure: the proof that the on-board model, given a release's bytes, finds the truth.

The judge never sees how the tables were made. It works out tables of its own from the config, the
PSF model and the paper's sums, and runs both sets on the same maps. So a limit is the judge's own
result plus a little, and no fault in a table can move it. The truth of the simulation then sets a
second, looser limit, which would catch a fault that both sets share.
"""
