"""The telescope: its PSF at each energy, the photons that it collects, and where they land."""
