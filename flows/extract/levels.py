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
    """The three numbers that stand in for the side walls of conductors, which have no panels.

    tests/calibration/fit_model.py fits them to FastCap.
    """

    smear: float = 0.102  # how far a face's charge is spread in z, in conductor thicknesses
    wall_gain: float = 0.446  # the share that is added of the plate capacitance between walls
    wall_reach: float = 2.311  # the gap, in thicknesses, from which walls need no such term


FITTED = Coefficients()
