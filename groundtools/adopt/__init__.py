"""This package judges the tables on board: how good they are, and why they may be poor."""
