"""The colours of layers and curves in pictures."""

from typing import NamedTuple

from ecg2gds.pdk import layers


class LayerStyle(NamedTuple):
    """How one layer is painted."""

    layer: layers.Layer
    colour: str
    opacity: float

    @property
    def is_cut(self) -> bool:
        return self.layer in (layers.CONTACT, *layers.VIAS)


# In the order of painting, from the bottom up.
STYLES = (
    LayerStyle(layers.DNWELL, "#c9a26b", 0.3),
    LayerStyle(layers.LVPWELL, "#9fd3c7", 0.25),
    LayerStyle(layers.NWELL, "#e9d48b", 0.45),
    LayerStyle(layers.DUALGATE, "#b8b8b8", 0.25),
    LayerStyle(layers.COMP, "#3fa34d", 0.75),
    LayerStyle(layers.POLY2, "#d7443e", 0.7),
    LayerStyle(layers.SAB, "#5b4a68", 0.2),
    LayerStyle(layers.METAL1, "#3b74d1", 0.65),
    LayerStyle(layers.CONTACT, "#16233b", 0.8),
    LayerStyle(layers.METAL2, "#b153c6", 0.65),
    LayerStyle(layers.VIA1, "#35103f", 0.9),
    LayerStyle(layers.METAL3, "#12b0b8", 0.7),
    LayerStyle(layers.VIA2, "#063c40", 0.9),
    LayerStyle(layers.METAL4, "#f09a28", 0.6),
    LayerStyle(layers.VIA3, "#5c3503", 0.9),
    LayerStyle(layers.FUSETOP, "#b9651a", 0.45),
    LayerStyle(layers.METAL5, "#5d6b7a", 0.6),
    LayerStyle(layers.VIA4, "#1b2128", 0.9),
)
# Implants and marks would only clutter a whole layout, but a rule may be about them.
CLOSE_UP_STYLES = (
    LayerStyle(layers.NPLUS, "#1f9bcf", 0.15),
    LayerStyle(layers.PPLUS, "#e0669c", 0.15),
    LayerStyle(layers.RESISTOR, "#8a6d3b", 0.15),
    LayerStyle(layers.RES_MK, "#7ac70c", 0.15),
    *STYLES,
)

POST_LAYOUT_COLOUR = "#14508c"
REFERENCE_COLOUR = "#e08a1e"  # of what a result is compared with: the schematic, or the typical die
