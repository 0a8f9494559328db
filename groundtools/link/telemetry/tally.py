"""The counts of good, foreign and damaged packets and frames in an archive."""

from dataclasses import dataclass


@dataclass
class Tally:
    """Counts of packets, and of the transfer frames that carried them, if any did.

    A stretch of noise counts as one damaged packet. `frames` are the good ones; a damaged frame
    is not counted among the lost.
    """

    ours: int = 0
    foreign: int = 0
    repeated: int = 0
    damaged: int = 0
    padding_bytes: int = 0
    frames: int = 0
    lost_frames: int = 0
    damaged_frames: int = 0

    @property
    def packets(self) -> int:
        """Return the number of whole packets."""
        return self.ours + self.foreign + self.repeated

    @property
    def faults(self) -> int:
        """Return the number of packets and frames that are damaged, and of frames that are lost."""
        return self.damaged + self.damaged_frames + self.lost_frames

    def __str__(self) -> str:
        text = (
            f"{self.ours:,} packet{'' if self.ours == 1 else 's'} of ours; "
            f"skipped {self.foreign:,} foreign, "
            f"{self.repeated:,} repeated, {self.damaged:,} damaged"
        )
        if self.padding_bytes:
            text += f", {self.padding_bytes:,} bytes of padding"
        if self.frames or self.damaged_frames:
            text += (
                f"; transfer frames: {self.frames:,} good, {self.lost_frames:,} lost, "
                f"{self.damaged_frames:,} damaged"
            )
        return text
