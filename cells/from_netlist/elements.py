"""A netlist's devices in sizes that can be drawn, with equal ones in parallel taken together."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ecg2gds.cells.devices import junction
from ecg2gds.cells.devices.capacitor_grid import SHORTEST_SIDE_NM
from ecg2gds.cells.devices.mos_row import WIDEST_FINGER_UM
from ecg2gds.cells.devices.resistor_bank import SHORTEST_ALONE_NM
from ecg2gds.cells.errors import CircuitError, inside
from ecg2gds.cells.netlist import Device
from ecg2gds.pdk.devices import JUNCTION_DIODES, MAX_GATE_LENGTH_UM, SIMULATED, Kind, Model
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.layers import DBU_UM, GRID_NM
from ecg2gds.pdk.rules import limit

MOST_PIECES = 10_000  # fingers, plates and so on, in all
_LONGEST_RESISTOR_UM = 100_000


@dataclass(frozen=True)
class Element:
    """`count` equal fingers, resistors, plates or diodes in parallel."""

    names: tuple[str, ...]
    model: Model
    nets: tuple[str, ...]
    w_nm: int
    l_nm: int
    count: int
    is_variant: bool = False  # a 5 V transistor, or a resistor under thick oxide

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def kind(self) -> Kind:
        return self.model.kind

    @property
    def is_dummy(self) -> bool:
        return len(set(self.nets)) == 1

    @property
    def is_p(self) -> bool:
        return self.model.name.startswith(("pfet", "diode_pd"))

    @property
    def is_thick(self) -> bool:
        return self.model.name.endswith("06v0")

    @property
    def family(self) -> tuple[Model, bool, str]:
        """What transistors in one row, or resistors in one bank, have in common."""
        return self.model, self.is_variant, self.nets[-1]


def elements_of(devices: Iterable[Device]) -> list[Element]:
    merged: dict[object, Element] = {}
    for device in devices:
        with inside(device.name):
            found = list(_drawable(device))
        for element in found:
            nets = element.nets
            if element.kind is Kind.MOSFET:
                nets = (*sorted(nets[::2]), *nets[1::2])
            key = replace(element, names=(), count=0, nets=nets)
            if earlier := merged.get(key):
                names = tuple(dict.fromkeys(earlier.names + element.names))
                element = replace(earlier, names=names, count=earlier.count + element.count)
            merged[key] = element
    if (pieces := sum(element.count for element in merged.values())) > MOST_PIECES:
        raise CircuitError(f"its {pieces} fingers and parts are past the limit of {MOST_PIECES}")
    return list(merged.values())


def substrate_of(elements: Iterable[Element], likely: Iterable[str]) -> str | None:
    """The one net that NMOS bulks and N+ diodes lie on. Failing those, where resistors lie."""
    elements = list(elements)
    first: dict[str, str] = {}
    for element in elements:
        if element.kind in (Kind.MOSFET, Kind.DIODE) and not element.is_p:
            first.setdefault(element.nets[3 if element.kind is Kind.MOSFET else 0], element.name)
    if len(first) > 1:
        (net, name), (other_net, other_name), *_ = first.items()
        raise CircuitError(
            f"{name} lies on {net} but {other_name} on {other_net}. There is one substrate, and a "
            "second bulk needs a deep Nwell, which ecg2gds does not draw"
        )
    wells = {element.nets[-1] for element in elements if element.is_p}
    beneath = Counter(e.nets[-1] for e in elements if e.kind is Kind.RESISTOR)
    candidates = [*first, *(net for net in (*likely, *beneath) if net in beneath.keys() - wells)]
    return next(iter(candidates), None)


def _drawable(device: Device) -> Iterator[Element]:
    model, kind = device.model, device.model.kind
    if model not in SIMULATED or (kind is Kind.DIODE and model not in JUNCTION_DIODES):
        raise CircuitError(
            f"ecg2gds does not draw {model.name}. It draws 3.3, 5 and 6 V transistors, "
            "ppolyf_u_1k, the 2 fF/µm² MIM, and N+ and P+ diodes"
        )
    if device.variant.endswith(("_dn", "_dw")):
        raise CircuitError(f"{device.variant} lies in a deep Nwell, which ecg2gds does not draw")
    is_variant = any(mark in device.variant for mark in ("05v0", "5p0", "1k_6p0"))
    w_nm, l_nm = (round(to_nm(um) / GRID_NM) * GRID_NM for um in (device.w_um, device.l_um))
    element = Element((device.name,), model, device.nets, w_nm, l_nm, device.count, is_variant)
    if kind is Kind.MOSFET:
        yield from _in_fingers(element, device.fingers)
        return
    if kind is Kind.RESISTOR:
        _require("its width", w_nm, limit("HRES.2"), limit("HRES.2") * 50)
        _require("its length", l_nm, SHORTEST_ALONE_NM * DBU_UM, _LONGEST_RESISTOR_UM)
    elif kind is Kind.CAPACITOR:
        _require("its shorter side", min(w_nm, l_nm), SHORTEST_SIDE_NM * DBU_UM, math.inf)
        _require("its area", w_nm * l_nm * DBU_UM, limit("MIMTM.8a"), limit("MIMTM.8b"), "µm²")
    else:
        _require("its width", w_nm, junction.SHORTEST_SIDE_UM, junction.WIDEST_UM)
        _require("its length", l_nm, junction.SHORTEST_SIDE_UM, junction.LONGEST_UM)
    yield element


def _in_fingers(whole: Element, listed: int) -> Iterator[Element]:
    """As many as listed, unless those are too wide. If none divide the width, two sizes do."""
    volts = f"{5 if whole.is_variant else 6} V {'P' if whole.is_p else 'N'}MOS"
    shortest_um = limit("PL.2", about=volts if whole.is_thick else "3.3 V")
    _require("its gate length", whole.l_nm, shortest_um, MAX_GATE_LENGTH_UM)
    _require("a finger", whole.w_nm / listed, limit("DF.2a", thick=whole.is_thick), math.inf)
    steps, fewest = whole.w_nm // GRID_NM, math.ceil(whole.w_nm * DBU_UM / WIDEST_FINGER_UM)
    counts = [listed] if listed >= fewest else range(fewest, min(2 * fewest, fewest + 50) + 1)
    fingers = min(counts, key=lambda count: (steps % count > 0, count % 2))
    drain, gate, source, bulk = whole.nets
    if drain == bulk:
        drain, source = source, drain
    narrow, wider = divmod(steps, fingers)
    for own_steps, count in ((narrow, fingers - wider), (narrow + 1, wider)):
        if count:
            nets = (drain, gate, source, bulk)
            yield replace(whole, nets=nets, w_nm=own_steps * GRID_NM, count=count * whole.count)


def _require(what: str, nm: float, low_um: float, high_um: float, unit: str = "µm") -> None:
    value = round(nm * DBU_UM, 6)
    if not round(low_um, 6) <= value <= high_um:
        side, bound = ("least", low_um) if value < low_um else ("most", high_um)
        raise CircuitError(f"{what} is {value:g} {unit}; it must be at {side} {bound:g} {unit}")
