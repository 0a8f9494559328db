"""This package turns tables into telecommands."""
