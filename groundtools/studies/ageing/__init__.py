"""How the instrument drifts from one release to the next."""
