"""The report of the ground fit."""
