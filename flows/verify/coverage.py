"""What a layout holds that the built-in checks cannot judge."""

from ecg2gds.flows.layout_file import LayoutFile
from ecg2gds.pdk.layers import ANNOTATION_LAYERS, CHECKED_LAYERS
from ecg2gds.pdk.package import layer_names

_KNOWN = {layer.gds for layer in (*CHECKED_LAYERS, *ANNOTATION_LAYERS)}


def uncovered_layers(layout: LayoutFile) -> list[str]:
    """One sentence for each drawn layer that no rule or device covers."""
    return [
        f"layer {number}/{datatype} ({layer_names().get((number, datatype), 'not a GF180MCU layer')})"
        " is outside the built-in checks"
        for number, datatype in sorted(layout.drawn_layers() - _KNOWN)
    ]
