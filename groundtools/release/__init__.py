"""This package writes, reads and compares release folders and their manifests."""
