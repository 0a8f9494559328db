"""This package holds what the readers return: frozen dataclasses of arrays, for numerical code."""
