"""This package recalibrates the PSF, the geometry and the background from pointings in orbit."""
