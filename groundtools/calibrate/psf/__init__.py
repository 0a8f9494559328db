"""This package fits a PSF model to test images."""
