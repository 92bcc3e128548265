"""Finding the layers and devices of a layout that the built-in checks do not cover."""

from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.verify.wording import USE_THE_RUNSET, more_places, position
from ecg2gds.pdk.layers import ANNOTATION_LAYERS, CHECKED_LAYERS
from ecg2gds.pdk.package import layer_names
from ecg2gds.pdk.recognition import UNRECOGNISED
from ecg2gds.pdk.rules.uncovered import (
    ADVICE_ON_DEVICES,
    ADVICE_ON_LAYERS,
    DEVICES_UNDER_OTHER_MARKS,
)

_KNOWN_LAYERS = {layer.gds for layer in (*CHECKED_LAYERS, *ANNOTATION_LAYERS)}


def uncovered(layout: LayoutFile) -> list[str]:
    """A message with advice for each layer, and each kind of device, that is not covered."""
    messages = unknown_layers(layout.drawn_layers())
    for device_kind, shapes in (UNRECOGNISED | DEVICES_UNDER_OTHER_MARKS).items():
        found = layout.geometry(shapes)
        if layout.sampled_area is not None:
            found = found.interacting(layout.sampled_area)
        centres = [polygon.bbox().center() for polygon in found.each_merged()]
        if centres:
            where = position(centres[0].x, centres[0].y) + more_places(len(centres) - 1)
            advice = ADVICE_ON_DEVICES.get(device_kind, "Redraw it as a supported device")
            messages.append(
                f"{device_kind} at {where} is no device that the built-in checks know. "
                f"{advice}, or {USE_THE_RUNSET}."
            )
    return messages


def unknown_layers(drawn: set[tuple[int, int]]) -> list[str]:
    """A message for each of these GDS layers that is neither checked nor a mere annotation."""
    return [_unknown_layer_message(gds) for gds in sorted(drawn - _KNOWN_LAYERS)]


def _unknown_layer_message(gds: tuple[int, int]) -> str:
    if gds in layer_names():
        name = layer_names()[gds]
        advice = ADVICE_ON_LAYERS.get(gds, f"Remove it if it is not needed, or {USE_THE_RUNSET}")
    else:
        name = "not a GF180MCU layer"
        advice = "Delete its shapes, or move them to the layer that was meant"
    number, datatype = gds
    return f"layer {number}/{datatype} ({name}) is outside the built-in checks. {advice}."
