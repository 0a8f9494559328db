"""The names of a release's files."""

CONFIG = "config.yaml"
PSF = "psf.fits"
DERIVATION = "derivation.yaml"
TELECOMMANDS = "telecommands.bin"
LISTING = "telecommands.txt"
CLOSURE = "closure.json"
REPORT = "report.html"

#: Each kind of flight software, as it reads after "the".
SOFTWARE_NAMES = {"paper": "paper's flight software", "extended": "extended flight software"}
