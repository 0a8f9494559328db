"""Text, YAML and FITS as syntax, the limits on their size, and output that appears whole."""
