"""This package fits an observation on the ground, and judges on-board results by that fit."""
