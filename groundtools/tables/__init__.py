"""Values to binary to YAML and back, driven by the files in `schemas/`."""
