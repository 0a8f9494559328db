"""What the extended flight software adds to the paper's. A reader of the paper can skip it.

It finds the same peaks, positions and counts. It adds a test that tells sources from noise and
ghosts, an error radius with a term for each cause, a floor under the background, and an uploaded
template in place of W.
"""
