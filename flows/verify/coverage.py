"""What a layout holds that the built-in checks cannot judge, and what to do about each thing."""

from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.verify.findings import more_places
from ecg2gds.pdk.layers import ANNOTATION_LAYERS, CHECKED_LAYERS, DBU_UM
from ecg2gds.pdk.package import layer_names
from ecg2gds.pdk.recognition import UNRECOGNISED
from ecg2gds.pdk.rules.uncovered import ADVICE_ON_DEVICES, ADVICE_ON_LAYERS, REMARKED

_KNOWN = {layer.gds for layer in (*CHECKED_LAYERS, *ANNOTATION_LAYERS)}
USE_THE_RUNSET = "have the foundry's runset judge it with --signoff"


def position(x_nm: float, y_nm: float) -> str:
    return f"({x_nm * DBU_UM:z.6g}, {y_nm * DBU_UM:z.6g})"


def unknown_layers(drawn: set[tuple[int, int]]) -> list[str]:
    return [_about_layer(gds) for gds in sorted(drawn - _KNOWN)]


def _about_layer(gds: tuple[int, int]) -> str:
    if gds in layer_names():
        name = layer_names()[gds]
        advice = ADVICE_ON_LAYERS.get(gds, f"Remove it if it is not needed, or {USE_THE_RUNSET}")
    else:
        name = "not a GF180MCU layer"
        advice = "Delete its shapes, or move them to the layer that was meant"
    return f"layer {gds[0]}/{gds[1]} ({name}) is outside the built-in checks. {advice}."


def uncovered(layout: LayoutFile) -> list[str]:
    """An entry for each layer, and each kind of device, that the checks do not cover."""
    found = unknown_layers(layout.drawn_layers())
    for what, shapes in (UNRECOGNISED | REMARKED).items():
        if centres := [
            polygon.bbox().center() for polygon in layout.geometry(shapes).each_merged()
        ]:
            where = position(centres[0].x, centres[0].y) + more_places(len(centres) - 1)
            advice = ADVICE_ON_DEVICES.get(what, "Redraw it as a supported device")
            found.append(
                f"{what} at {where} is no device that the built-in checks know. "
                f"{advice}, or {USE_THE_RUNSET}."
            )
    return found
