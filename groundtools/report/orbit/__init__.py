"""The report of a recalibration."""
