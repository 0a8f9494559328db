"""Spectra and effective areas."""
