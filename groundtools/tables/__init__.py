"""Convert table values to binary and YAML and back, as the files in `schemas/` lay them out."""
