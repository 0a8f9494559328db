"""This package measures how the instrument drifts from one release to the next."""
