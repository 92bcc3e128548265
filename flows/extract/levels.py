"""The stack as the capacitance model sees it, and the model's fitted coefficients."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecg2gds.pdk.stack import LEVELS

type Floats = NDArray[np.float64]
type Ints = NDArray[np.int64]

NAMES = tuple(level.conductor for level in LEVELS)
BOTTOM_UM = np.array([level.bottom_um for level in LEVELS])
THICKNESS_UM = np.array([level.thickness_um for level in LEVELS])


class Coefficients(NamedTuple):
    """What stands in for side walls. Fitted to FastCap by tests/calibration/fit_model.py."""

    smear: float = 0.102  # of a face's charge, in conductor thicknesses
    wall_gain: float = 0.446  # of the plate capacitance between facing walls
    wall_reach: float = 2.311  # in thicknesses; walls further apart need no term of their own


FITTED = Coefficients()
