"""Prove a set of tables, and only then write it. `generate` and `recalibrate` share this."""
