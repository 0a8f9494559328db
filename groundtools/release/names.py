"""The names of a release's files, of the two kinds of flight software, and of a review's advice."""

CONFIG = "config.yaml"
PSF = "psf.fits"
DERIVATION = "derivation.yaml"
READINGS = "readings.yaml"
TELECOMMANDS = "telecommands.bin"
LISTING = "telecommands.txt"
BLOCKS = "blocks"
BLOCK_LISTING = "blocks.txt"
CLOSURE = "closure.json"
REPORT = "report.html"

#: Messages put "the" before these names of the two kinds of flight software.
SOFTWARE_NAMES = {"paper": "paper's flight software", "extended": "extended flight software"}

HEADLINES = {"upload": "Upload", "keep": "Keep the present tables", "reject": "Do not upload"}


def software_change(on_board: str, new: str) -> str:
    """Return a warning if the `new` tables need other flight software than is on board, or ""."""
    if on_board == new:
        return ""
    return (
        f"these tables are for the {SOFTWARE_NAMES[new]}, and those on board for the "
        f"{SOFTWARE_NAMES[on_board]}. The upload needs a software change first"
    )
