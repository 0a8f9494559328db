"""Vetting: tell sources from ghosts and noise, from a telemetry record and its release alone."""
