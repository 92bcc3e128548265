"""What a layout holds that the built-in checks cannot judge."""

from ecg2gds.flows.layout_file import LayoutFile
from ecg2gds.pdk.layers import ANNOTATION_LAYERS, CHECKED_LAYERS, DBU_UM
from ecg2gds.pdk.package import layer_names
from ecg2gds.pdk.recognition import UNRECOGNISED

_KNOWN = {layer.gds for layer in (*CHECKED_LAYERS, *ANNOTATION_LAYERS)}


def position(x_nm: float, y_nm: float) -> str:
    return f"({x_nm * DBU_UM:.6g}, {y_nm * DBU_UM:.6g})"


def unknown_layers(drawn: set[tuple[int, int]]) -> list[str]:
    names = (
        (gds, layer_names().get(gds, "not a GF180MCU layer")) for gds in sorted(drawn - _KNOWN)
    )
    return [
        f"layer {gds[0]}/{gds[1]} ({name}) is outside the built-in checks" for gds, name in names
    ]


def uncovered(layout: LayoutFile) -> list[str]:
    """One sentence for each layer, and each kind of device, that the checks do not cover."""
    found = unknown_layers(layout.drawn_layers())
    for what, shapes in UNRECOGNISED.items():
        if centres := [
            polygon.bbox().center() for polygon in layout.geometry(shapes).each_merged()
        ]:
            more = f" and {len(centres) - 1} more places" * (len(centres) > 1)
            where = position(centres[0].x, centres[0].y)
            found.append(f"{what} at {where}{more} is no device that the built-in checks know")
    return found
