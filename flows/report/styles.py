"""The colour and opacity of each layer in pictures, from the bottom up."""

from ecg2gds.pdk import layers

STYLES = (
    (layers.DNWELL, "#c9a26b", 0.3),
    (layers.LVPWELL, "#9fd3c7", 0.25),
    (layers.NWELL, "#e9d48b", 0.45),
    (layers.DUALGATE, "#b8b8b8", 0.25),
    (layers.COMP, "#3fa34d", 0.75),
    (layers.POLY2, "#d7443e", 0.7),
    (layers.SAB, "#5b4a68", 0.2),
    (layers.METAL1, "#3b74d1", 0.65),
    (layers.CONTACT, "#16233b", 0.8),
    (layers.METAL2, "#b153c6", 0.65),
    (layers.VIA1, "#35103f", 0.9),
    (layers.METAL3, "#12b0b8", 0.7),
    (layers.VIA2, "#063c40", 0.9),
    (layers.METAL4, "#f09a28", 0.6),
    (layers.VIA3, "#5c3503", 0.9),
    (layers.FUSETOP, "#b9651a", 0.45),
    (layers.METAL5, "#5d6b7a", 0.6),
    (layers.VIA4, "#1b2128", 0.9),
)
# Implants and marks would only clutter a whole layout, but a rule may be about them.
CLOSE_UP_STYLES = (
    (layers.NPLUS, "#1f9bcf", 0.15),
    (layers.PPLUS, "#e0669c", 0.15),
    (layers.RESISTOR, "#8a6d3b", 0.15),
    (layers.RES_MK, "#7ac70c", 0.15),
    *STYLES,
)

INK = "#14508c"  # of post-layout curves
