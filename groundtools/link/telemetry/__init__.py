"""This package reads the instrument's reports out of telemetry archives."""
