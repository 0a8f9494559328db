"""The PSF as images, as a list of traced photons, or as a model."""
