"""Closure: the proof that the on-board model, given a release's bytes, finds the truth."""
