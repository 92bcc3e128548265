"""A window's field problem, in a form that is the same wherever that window lies in a layout.

The form does not change if a window is moved or mirrored, or if its nets are renamed. Equal
surroundings, as in two channels or the units of an array, thus need to be solved only once.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ecg2gds.flows.extract.field import STEP_NM, Indexes, Intervals, Mask, SortedPanels
from ecg2gds.flows.extract.levels import Floats, Ints
from ecg2gds.flows.extract.panels import LEVEL, X_SIDES, Y_SIDES

# A panel is packed into one integer, so that sorting is quick. From the highest bits down, these
# are its lowest face, and then its start and its length in x and in y, in the solver's steps.
_START_BITS = 16
_LENGTH_BITS = 12
_INTERVAL_BITS = _START_BITS + _LENGTH_BITS
_CENTRE = 1 << (_START_BITS - 1)  # where the middle of the window goes, to keep starts positive


class WindowProblem(NamedTuple):
    """The packed panels of a window in ascending order, and the group of each.

    Groups are numbered in the order in which they first appear.
    """

    packed: Ints
    groups: Indexes

    @property
    def key(self) -> bytes:
        """Bytes that are equal for equal problems."""
        return self.packed.tobytes() + self.groups.tobytes()

    def panels(self) -> SortedPanels:
        """Unpack the panels for the solver."""
        rest, y_intervals = np.divmod(self.packed, 1 << _INTERVAL_BITS)
        lowest_faces, x_intervals = np.divmod(rest, 1 << _INTERVAL_BITS)
        return SortedPanels(lowest_faces, _unpacked(x_intervals), _unpacked(y_intervals))


def window_problem(
    panels: Floats, has_underside: Mask, groups: Ints
) -> tuple[WindowProblem, Indexes]:
    """Return the problem of a window's panels, and the order in which it lists them."""
    top_faces = 2 * panels[:, LEVEL].astype(np.int64)
    faces = np.where(has_underside, top_faces + 1, top_faces) << (2 * _INTERVAL_BITS)
    mirror_images = [
        faces | (x_intervals << _INTERVAL_BITS) | y_intervals
        for x_intervals, y_intervals in product(
            _packed_both_ways(panels[:, X_SIDES]), _packed_both_ways(panels[:, Y_SIDES])
        )
    ]
    # Any rule will do that picks the same one of the four images every time.
    packed = min(mirror_images, key=lambda image: np.sort(image).tobytes())
    order = packed.argsort(kind="stable")
    _, first_places, numbers = np.unique(groups[order], return_index=True, return_inverse=True)
    by_appearance = first_places.argsort().argsort()
    return WindowProblem(packed[order], by_appearance[numbers]), order


def _packed_both_ways(intervals_nm: Floats) -> tuple[Ints, Ints]:
    """Pack the panels' intervals on one axis, as they are and mirrored."""
    # They are rounded about the middle, so that mirror images round alike.
    middle_nm = (intervals_nm.min() + intervals_nm.max()) / 2
    starts, ends = np.rint((intervals_nm - middle_nm) / STEP_NM).astype(np.int64).T
    lengths = ends - starts
    plain = ((_CENTRE + starts) << _LENGTH_BITS) | lengths
    mirrored = ((_CENTRE - ends) << _LENGTH_BITS) | lengths
    return plain, mirrored


def _unpacked(packed: Ints) -> Intervals:
    distinct, index = np.unique(packed, return_inverse=True)
    starts, lengths = np.divmod(distinct, 1 << _LENGTH_BITS)
    return Intervals(starts, starts + lengths, index)
