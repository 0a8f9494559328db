"""Catalogues of sources: those that users give, and those that a ground fit writes."""
