"""Coverage of a whole die, fill included. It means nothing on a small block."""

from typing import NamedTuple

from ecg2gds.pdk import derived as d
from ecg2gds.pdk.expressions import Shapes


class Density(NamedTuple):
    name: str
    layer: str
    shapes: Shapes
    least_percent: float = 0
    most_percent: float = 100


DENSITIES = (
    Density("DCF.1b", "COMP", d.comp | d.comp_fill, least_percent=25),
    Density("DCF.1d", "COMP", d.comp | d.comp_fill, most_percent=70),
    Density("PL.8", "Poly2", d.poly2 | d.poly2_fill, least_percent=14),
    Density("M1.4", "Metal1", d.metal1, least_percent=30),
    Density("M2.4", "Metal2", d.metal2, least_percent=30),
    Density("M3.4", "Metal3", d.metal3, least_percent=30),
    Density("M4.4", "Metal4", d.metal4, least_percent=30),
    Density("MT.3", "Metal5", d.metal5, least_percent=30),
)
