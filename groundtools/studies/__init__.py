"""Studies of a release: those of the paper's section 4, and the forecast on real bursts."""
