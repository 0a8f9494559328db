"""From telemetry archives to the reports that they hold."""
