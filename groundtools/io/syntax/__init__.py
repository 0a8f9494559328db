"""FITS, YAML, VOTable and ECSV as syntax, the limits on size, and output that appears whole."""
