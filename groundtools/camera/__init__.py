"""What the camera makes of an observation: its photons, its photon map and its bad pixels."""
