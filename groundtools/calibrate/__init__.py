"""Fits of the PSF to test images, and of the PSF and the geometry to in-orbit observations."""
