"""Where the telescope pointed, from an attitude file or from a header."""
