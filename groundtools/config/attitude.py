"""The `attitude` section: how an attitude file is turned into MXT's own pointing."""

from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from groundtools.config.fields import Number, Section

Row = tuple[Number, Number, Number]
Matrix = tuple[Row, Row, Row]

# A rotation matrix that is rounded to three decimals lies within this of a true rotation. The
# nearest true one is used.
_ROUNDING = 2e-3


class AttitudeSettings(Section):
    """How attitude files are read. Neither value enters a table."""

    scalar: Annotated[Literal["first", "last"], BeforeValidator(lambda text: str(text).lower())] = (
        Field(default="last", description="Where a quaternion has its scalar part: first or last.")
    )
    alignment: Matrix = Field(
        default=((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)),
        description="Its rows are MXT's x, y and z in the frame that the attitude file describes.",
    )

    @field_validator("alignment")
    @classmethod
    def _check_rotation(cls, rows: Matrix) -> Matrix:
        matrix = np.array(rows)
        if np.abs(matrix).max() > 2 or np.abs(matrix @ matrix.T - np.eye(3)).max() > _ROUNDING:
            raise ValueError("it must be a rotation: rows of length 1, at right angles")
        if np.linalg.det(matrix) < 0:
            raise ValueError("it must be a rotation, but this is a mirror image: z must be x × y")
        return rows
