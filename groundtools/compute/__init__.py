"""Numerical tools that know nothing of the telescope: fits, likelihood, and parallel workers."""
