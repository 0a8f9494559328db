"""Judging the tables that are on board already: how good they are, and why they may be poor."""
