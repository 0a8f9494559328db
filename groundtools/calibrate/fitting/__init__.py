"""What all fits to photons share: the Poisson likelihood, its components, and the source search."""
