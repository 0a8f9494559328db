"""The names of a release's files."""

CONFIG = "config.yaml"
PSF = "psf.fits"
DERIVATION = "derivation.yaml"
TELECOMMANDS = "telecommands.bin"
LISTING = "telecommands.txt"
CLOSURE = "closure.json"
REPORT = "report.html"
