"""The fit of a PSF model to test images."""
