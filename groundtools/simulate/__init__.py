"""Ground truth: photons, photon maps and camera frames from sources that we placed ourselves."""
