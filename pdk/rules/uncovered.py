"""What a user can do about a layer or a device that the built-in checks do not cover."""

from ecg2gds.pdk import derived, layers
from ecg2gds.pdk.expressions import Shapes, drawn
from ecg2gds.pdk.shuttle import FORBIDDEN_LAYERS

_device_bodies = derived.gate | derived.res_mk | derived.diode_mk | derived.lvs_bjt
# Devices that a marker turns into something else. LVS_Source makes no mask, but the foundry's LVS
# finds no ordinary device under it.
DEVICES_UNDER_OTHER_MARKS: dict[str, Shapes] = {
    "a device under LVS_Source": drawn(layers.LVS_SOURCE) & _device_bodies,
}

ADVICE_ON_LAYERS = {
    **{
        layer.gds: "This process has five metals, so move its shapes to Metal5 or below"
        for layer in FORBIDDEN_LAYERS
    },
    layers.SRAM_CORE.gds: (
        "Place one of the foundry's SRAM cells unchanged and under its own name, or have the "
        "foundry's runset judge this one with --signoff"
    ),
    layers.GUARD_RING_MK.gds: (
        "It marks the seal ring of a die, so check the die with `ecg2gds precheck`, or check the "
        "block inside the ring with --top"
    ),
}

ADVICE_ON_DEVICES = {
    "a transistor": "Cover the whole gate with one implant and one oxide, and keep SAB and ESD off",
    "a marked resistor": "Cover its whole body with one implant, and with SAB wholly or not at all",
    "unsalicided Poly2 or COMP without RES_MK": "Draw RES_MK over it if it is a resistor",
    "a MIM top plate": "Put Metal4 under all of it and CAP_MK over it",
    "COMP without an implant": "Cover it with Nplus or Pplus",
    "a marked diode": "Put the mark over one diffusion or Nwell diode",
    "a marked bipolar": "Use an emitter of one of the foundry's sizes",
    "fill that makes a transistor": "Move the fill away from the drawn COMP and Poly2",
    "a contact on a resistor's body": "Move the contact out from under RES_MK",
    "a via on a metal resistor's body": "Move the via out from under the resistor's mark",
    "an LVPWELL across the edge of a DNWELL": "Draw it wholly inside or outside the DNWELL",
    "a device under LVS_Source": "Remove that marker unless this is an ESD transistor or an eFuse",
}
