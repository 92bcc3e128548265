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

    names: tuple[str, ...]  # of the netlist's devices that it stands for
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
    def drain(self) -> str:
        """The net of a transistor's drain. Like `gate` and `source`, it is for no other kind."""
        return self.nets[0]

    @property
    def gate(self) -> str:
        return self.nets[1]

    @property
    def source(self) -> str:
        return self.nets[2]

    @property
    def bulk(self) -> str:
        """The net of a transistor's or a resistor's bulk, or of a diode's cathode."""
        return self.nets[-1]

    @property
    def ends(self) -> tuple[str, str]:
        """The two nets that its current flows between."""
        if self.kind is Kind.MOSFET:
            return self.drain, self.source
        return self.nets[0], self.nets[1]

    @property
    def total_w_nm(self) -> int:
        return self.w_nm * self.count

    @property
    def is_dummy(self) -> bool:
        """Whether all its terminals are on one net."""
        return len(set(self.nets)) == 1

    @property
    def is_p(self) -> bool:
        """Whether it is a PMOS or a P+ diode, and so lies in an Nwell."""
        return self.model.name.startswith(("pfet", "diode_pd"))

    @property
    def is_thick(self) -> bool:
        return self.model.name.endswith("06v0")

    @property
    def family(self) -> tuple[Model, bool, str]:
        """What transistors in one row, or resistors in one bank, have in common."""
        return self.model, self.is_variant, self.bulk

    def swapped(self) -> "Element":
        """Return the same transistor with its drain and source exchanged."""
        return replace(self, nets=(self.source, self.gate, self.drain, self.bulk))


def count_terminals(elements: Iterable[Element]) -> Counter[str]:
    """Count the terminals on each net, taking every finger or part by itself."""
    terminals = Counter[str]()
    for element in elements:
        terminals.update(element.nets * element.count)
    return terminals


def elements_of(devices: Iterable[Device]) -> list[Element]:
    """Convert devices to elements, and merge the equal ones that lie in parallel."""
    merged: dict[object, Element] = {}
    for device in devices:
        with inside(device.name):
            found = list(_drawable(device))
        for element in found:
            key = _parallel_key(element)
            if earlier := merged.get(key):
                names = tuple(dict.fromkeys(earlier.names + element.names))
                element = replace(earlier, names=names, count=earlier.count + element.count)
            merged[key] = element
    pieces = sum(element.count for element in merged.values())
    if pieces > MOST_PIECES:
        raise CircuitError(f"its {pieces} fingers and parts are past the limit of {MOST_PIECES}")
    return list(merged.values())


def _parallel_key(element: Element) -> Element:
    """Return a value that is the same for equal elements in parallel, whichever way they face."""
    if element.kind is Kind.MOSFET and element.drain > element.source:
        element = element.swapped()
    return replace(element, names=(), count=0)


def _drawable(device: Device) -> Iterator[Element]:
    """Yield a device as one or two elements on the grid, or say why it cannot be drawn."""
    model = device.model
    kind = model.kind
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
        _check_size("its width", w_nm, limit("HRES.2"), limit("HRES.2") * 50)
        _check_size("its length", l_nm, SHORTEST_ALONE_NM * DBU_UM, _LONGEST_RESISTOR_UM)
    elif kind is Kind.CAPACITOR:
        _check_size("its shorter side", min(w_nm, l_nm), SHORTEST_SIDE_NM * DBU_UM, math.inf)
        _check_size("its area", w_nm * l_nm * DBU_UM, limit("MIMTM.8a"), limit("MIMTM.8b"), "µm²")
    else:
        _check_size("its width", w_nm, junction.SHORTEST_SIDE_UM, junction.WIDEST_UM)
        _check_size("its length", l_nm, junction.SHORTEST_SIDE_UM, junction.LONGEST_UM)
    yield element


def _in_fingers(whole: Element, listed: int) -> Iterator[Element]:
    """Cut a transistor into the `listed` number of fingers, or more if those are too wide.

    If no suitable number divides the width on the grid, the fingers come in two widths, which are
    one grid step apart.
    """
    _check_size("its gate length", whole.l_nm, _shortest_gate_um(whole), MAX_GATE_LENGTH_UM)
    _check_size("a finger", whole.w_nm / listed, limit("DF.2a", thick=whole.is_thick), math.inf)
    grid_steps = whole.w_nm // GRID_NM
    fewest = math.ceil(whole.w_nm * DBU_UM / WIDEST_FINGER_UM)
    if listed >= fewest:
        fingers = listed
    else:
        # Prefer a number that divides the width, and then an even one.
        counts = range(fewest, min(2 * fewest, fewest + 50) + 1)
        fingers = min(counts, key=lambda count: (grid_steps % count > 0, count % 2))
    if whole.drain == whole.bulk:
        whole = whole.swapped()
    finger_steps, wider_fingers = divmod(grid_steps, fingers)
    narrower_fingers = fingers - wider_fingers
    yield replace(whole, w_nm=finger_steps * GRID_NM, count=narrower_fingers * whole.count)
    if wider_fingers:
        yield replace(whole, w_nm=(finger_steps + 1) * GRID_NM, count=wider_fingers * whole.count)


def _shortest_gate_um(fet: Element) -> float:
    if not fet.is_thick:
        return limit("PL.2", about="3.3 V")
    volts = 5 if fet.is_variant else 6
    channel = "P" if fet.is_p else "N"
    return limit("PL.2", about=f"{volts} V {channel}MOS")


def _check_size(what: str, nm: float, low_um: float, high_um: float, unit: str = "µm") -> None:
    """Raise an error unless a size in nm lies within limits in µm."""
    value = round(nm * DBU_UM, 6)
    if not round(low_um, 6) <= value <= high_um:
        side, bound = ("least", low_um) if value < low_um else ("most", high_um)
        raise CircuitError(f"{what} is {value:g} {unit}; it must be at {side} {bound:g} {unit}")
