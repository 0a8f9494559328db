"""The conversion of table values to binary and YAML and back, by the files in `schemas/`."""
