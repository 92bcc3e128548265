"""The current per width in one polygon of metal.

The manual limits a wire's current over its drawn width. So the current is summed over each whole
cross-section, and its crowding at an inner corner or around a via does not count.
"""

from collections.abc import Iterator
from typing import NamedTuple

import klayout.db as kdb
import numpy as np

from ecg2gds.flows.extract.levels import Floats
from ecg2gds.flows.extract.mesh import OUTSIDE, Point, mesh_of
from ecg2gds.flows.extract.node_voltages import voltages_from_currents
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.wiring import Ids

_SLANT_FACTOR = 2**0.5
_NEGLIGIBLE_SHARE = 1e-3


class Sections(NamedTuple):
    """Cross-sections of a wire (rows): the middle and the width of each, and its currents."""

    x_nm: Floats
    y_nm: Floats
    width_um: Floats
    amperes: Floats  # a column for each case


def cross_sections(polygon: kdb.Polygon, points: tuple[Point, ...], fed_a: Floats) -> Sections:
    """Return every cross-section along the mesh, when these currents are fed into the points."""
    mesh = mesh_of(polygon, points)
    # Hundreds of cases are mixtures of a few, and only those few are solved.
    basic_cases, sizes_a, mixtures = np.linalg.svd(fed_a, full_matrices=False)
    count = np.count_nonzero(sizes_a >= _NEGLIGIBLE_SHARE * sizes_a[0])
    into_nodes = np.zeros((mesh.graph.shape[0], count))
    np.add.at(into_nodes, mesh.point_nodes, basic_cases[:, :count] * sizes_a[:count])
    volts = voltages_from_currents(mesh.graph, into_nodes)
    upright = _sections(mesh.cell_nodes, mesh.xs, mesh.ys, volts)
    level = _sections(mesh.cell_nodes.T, mesh.ys, mesh.xs, volts)
    level = level._replace(x_nm=level.y_nm, y_nm=level.x_nm)
    sections = Sections(*map(np.concatenate, zip(upright, level, strict=True)))
    # A section along the mesh cuts a slanted wire obliquely, and so is wider than the wire.
    is_slanted = np.zeros(len(sections.x_nm), dtype=bool)
    for box in _boxes_of_slanted_edges(polygon):
        reach_nm = sections.width_um / DBU_UM / 2
        in_x = (sections.x_nm >= box.left) & (sections.x_nm <= box.right)
        in_y = (sections.y_nm >= box.bottom) & (sections.y_nm <= box.top)
        is_long = min(box.width(), box.height()) > reach_nm  # and not merely a chamfer
        is_slanted |= in_x & in_y & is_long
    sections.width_um[is_slanted] /= _SLANT_FACTOR
    return sections._replace(amperes=sections.amperes @ mixtures[:count])


def _boxes_of_slanted_edges(polygon: kdb.Polygon) -> Iterator[kdb.Box]:
    return (edge.bbox() for edge in polygon.each_edge() if edge.dx() and edge.dy())


def _sections(cell_nodes: Ids, along_nm: Floats, across_nm: Floats, volts: Floats) -> Sections:
    """The sections on the grid lines `along_nm`. Each is a run of cell sides inside the polygon."""
    line, row = np.nonzero((cell_nodes[:-1] != OUTSIDE) & (cell_nodes[1:] != OUTSIDE))
    lengths_nm, widths_nm = np.diff(along_nm), np.diff(across_nm)[row]
    siemens = 2 * widths_nm / (lengths_nm[line] + lengths_nm[line + 1])
    drops_v = volts[cell_nodes[line, row]] - volts[cell_nodes[line + 1, row]]
    starts = np.flatnonzero((np.diff(line, prepend=-2) != 0) | (np.diff(row, prepend=-2) != 1))
    if not starts.size:
        return Sections(np.empty(0), np.empty(0), np.empty(0), drops_v)
    run_nm = np.add.reduceat(widths_nm, starts)
    return Sections(
        along_nm[line[starts] + 1].astype(float),
        across_nm[row[starts]] + run_nm / 2,
        run_nm * DBU_UM,
        np.add.reduceat(drops_v * siemens[:, None], starts),
    )
