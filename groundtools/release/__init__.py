"""A release folder: what goes into one, its manifest, writing, reading and comparing."""
