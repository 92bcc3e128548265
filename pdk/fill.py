"""How dummy fill is drawn, from the design manual's chapter 13. Lengths are in µm."""

from typing import NamedTuple

from ecg2gds.pdk import layers
from ecg2gds.pdk.layers import COMP, METALS, POLY2, Layer
from ecg2gds.pdk.rules import limit


class Pattern(NamedTuple):
    """The fill of one layer: squares on a slanted lattice, kept away from other layers."""

    layer: Layer
    side_um: float
    pitch_um: float
    stagger_um: float  # by which each row and column is shifted against the one before
    offset_um: float  # of the whole lattice, in both directions
    clear_um: dict[Layer, float]  # the least distance to the shapes of each layer
    off_edges_um: dict[Layer, float]  # the same to their edges; a square may lie inside or outside


SCRIBE_UM = limit("DCF.7a")
METAL_EXCLUSION_UM = limit("DM.8", about="Metal1")
POLY_OVERHANG_UM = 0.3  # DPF.1

COMP_FILL = Pattern(
    layer=COMP,
    side_um=5.0,
    pitch_um=8.0,
    stagger_um=1.6,
    offset_um=0.0,
    clear_um={
        COMP: limit("DCF.4"),
        POLY2: limit("DCF.5"),
        layers.RES_MK: limit("DCF.8a"),
        layers.PAD: 7,
        layers.NDMY: limit("DCF.11a"),
    },
    off_edges_um={
        layers.NWELL: limit("DCF.6a"),
        layers.DNWELL: limit("DCF.6b"),
        layers.LVPWELL: limit("DCF.6c"),
        layers.DUALGATE: limit("DCF.6d"),
    },
)
# Dummy Poly2 lies only on dummy COMP, whose distances already satisfy DPF.4, DPF.6 and DPF.9.
POLY_FILL = COMP_FILL._replace(
    layer=POLY2,
    side_um=COMP_FILL.side_um + 2 * POLY_OVERHANG_UM,
    clear_um={
        POLY2: limit("DPF.5"),
        layers.RES_MK: limit("DPF.8"),
        layers.NDMY: limit("DPF.11"),
        layers.METAL1: limit("DPF.12"),
        layers.METAL2: limit("DPF.13"),
        layers.PMNDMY: limit("DPF.19"),
    },
    off_edges_um={},
)


def _metal_fill(index: int) -> Pattern:
    neighbours = (POLY2, *METALS)[index : index + 3]  # this metal, and the layers below and above
    excluded = dict.fromkeys(
        (layers.FUSETOP, layers.PLFUSE, layers.OTP_MK, layers.PMNDMY), METAL_EXCLUSION_UM
    )
    clear_um = (
        dict.fromkeys(neighbours, limit("DM.5", about="Dummy Metal1"))
        | {METALS[index]: limit("DM.3", about="Metal1")}
        | excluded
    )
    return Pattern(
        layer=METALS[index],
        side_um=2.0,
        pitch_um=3.2,
        stagger_um=0.5,
        offset_um=0.5 * index,
        clear_um=clear_um,
        off_edges_um={},
    )


METAL_FILLS = tuple(map(_metal_fill, range(len(METALS))))
