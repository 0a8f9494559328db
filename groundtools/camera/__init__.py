"""This package turns an observation into photons and a photon map, and finds its bad pixels."""
