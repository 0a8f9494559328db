"""This package holds what every reader of a table shares, whatever its format and its content."""
