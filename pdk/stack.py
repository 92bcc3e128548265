"""The conductors in cross-section, at their typical values.

Heights and metal sheet resistances are the design manual's interconnect tables. It has none for
salicided Poly2 or for cuts; those are the PDK's nominal values.
"""

from typing import NamedTuple

OXIDE_FF_PER_UM = 4.0 * 8.854e-3  # the permittivity of the oxide between the conductors


class Level(NamedTuple):
    """One conducting layer. Its heights count from the silicon under the field oxide."""

    conductor: str
    bottom_um: float
    thickness_um: float
    sheet_ohm: float

    @property
    def top_um(self) -> float:
        return self.bottom_um + self.thickness_um


DIFFUSION_TOP_UM = 0.32
LEVELS = (
    Level("poly2", DIFFUSION_TOP_UM, 0.2, 7.3),
    Level("metal1", 1.23, 0.55, 0.09),
    Level("metal2", 2.38, 0.55, 0.09),
    Level("metal3", 3.53, 0.55, 0.09),
    Level("metal4", 4.68, 0.55, 0.09),
    Level("fusetop", 5.272, 0.295, 0.18),
    Level("metal5", 6.13, 1.19, 0.04),
)

# The resistance of one via, and of one contact to each conductor.
VIA_OHM = 4.5
CONTACT_OHM = {
    "poly2": 8.0,
    "ndiff": 6.3,
    "ntap": 6.3,
    "pdiff": 5.2,
    "substrate_tap": 5.2,
    "pwell_tap": 5.2,
}
