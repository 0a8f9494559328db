"""pymdb's writer, with the one thing that it lacks: bytes whose number another field gives.

pymdb states such a field through a Java class of Yamcs. XTCE's own way is a dynamic size.
"""

from typing import Any
from xml.etree import ElementTree

from yamcs import pymdb
from yamcs.pymdb.xtce import XTCEGenerator


class SizedBy(pymdb.BinaryEncoding):
    """An encoding of as many bytes as an earlier parameter or argument says."""

    def __init__(self, size: pymdb.IntegerParameter | pymdb.IntegerArgument) -> None:
        super().__init__()
        self.size = size


class _Writer(XTCEGenerator):
    def add_binary_data_encoding(
        self, parent: ElementTree.Element, system: pymdb.System, encoding: pymdb.BinaryEncoding
    ) -> None:
        if not isinstance(encoding, SizedBy):
            super().add_binary_data_encoding(parent, system, encoding)
            return
        element = parent
        for tag in ("BinaryDataEncoding", "SizeInBits", "DynamicValue"):
            element = ElementTree.SubElement(element, tag)
        if isinstance(encoding.size, pymdb.IntegerArgument):
            ElementTree.SubElement(element, "ArgumentInstanceRef", argumentRef=encoding.size.name)
        else:
            ElementTree.SubElement(element, "ParameterInstanceRef", parameterRef=encoding.size.name)
        ElementTree.SubElement(element, "LinearAdjustment", slope="8", intercept="0")


def xtce_text(system: pymdb.System, comment: str) -> str:
    """Return the XML of a system, under a comment."""
    return _Writer(system, version="1.2", indent="  ", top_comment=comment).to_xtce()


def unsigned(bits: int) -> dict[str, Any]:
    """Return the keywords that make a parameter or argument an unsigned integer of `bits`."""
    return {
        "signed": False,
        "bits": 32 if bits <= 32 else 64,
        "encoding": pymdb.IntegerEncoding(bits),
    }
