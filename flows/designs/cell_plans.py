"""The benches and limits of the library's cells."""

from collections.abc import Callable
from functools import partial

from ecg2gds.cells.blocks.clock_generator import ClockGenerator
from ecg2gds.cells.blocks.current_mirror import CurrentMirror, mirror_ports
from ecg2gds.cells.blocks.current_reference import CurrentReference
from ecg2gds.cells.blocks.diff_pair import DiffPair
from ecg2gds.cells.blocks.logic import LogicGate
from ecg2gds.cells.blocks.pseudo_resistor import PseudoResistor, TunablePseudoResistor
from ecg2gds.cells.blocks.sc_low_pass import ScLowPass
from ecg2gds.cells.blocks.switch import Switch
from ecg2gds.cells.devices.capacitor import MimCapacitor
from ecg2gds.cells.devices.capacitor_array import CapacitorArray
from ecg2gds.cells.devices.decoupling import Decoupling
from ecg2gds.cells.devices.diode import Diode
from ecg2gds.cells.devices.mos_params import MosArray
from ecg2gds.cells.devices.resistor import PolyResistor
from ecg2gds.cells.devices.resistor_array import ResistorArray
from ecg2gds.cells.devices.ring import GuardRing
from ecg2gds.cells.params import Params
from ecg2gds.flows.benches import passives, switching, transistors
from ecg2gds.flows.benches.bench import Bench, DeviceUnderTest, Plan
from ecg2gds.flows.benches.pseudo_resistor import CORNERS, PseudoRig
from ecg2gds.flows.specs.spec import Limit, Spec

_CAPACITORS = (
    "Each bottom plate is driven in turn at 1 kHz, and the charge on all top plates is read."
)
_RESISTORS = "Each resistor has 0.1 V from pin to pin."
_JUNCTION = "The anode is at 0 V. Leakage is at {} V in reverse, and capacitance at 0 V."


def _plan(
    benches: tuple[Callable[[DeviceUnderTest], Bench], ...],
    limits: tuple[Limit, ...],
    method: tuple[str, ...],
) -> Plan:
    return Plan(benches, Spec(limits), method)


def _ratio_limit(count: int, percent: float) -> tuple[Limit, ...]:
    return (Limit("ratio_error_percent", high=percent),) * (count > 1)


def passive_plan(p: Params, supply_v: float) -> Plan | None:
    within_2_percent = Limit("value_error_percent", high=2)
    match p:
        case MimCapacitor():
            bench = partial(passives.capacitors, ends=[("top", "bottom")], wanted_pf=[p.c_pf])
            return _plan((bench,), (within_2_percent,), (_CAPACITORS,))
        case CapacitorArray():
            ends = [(f"top{n}", f"bottom{n}") for n in range(1, len(p.c_pf) + 1)]
            bench = partial(passives.capacitors, ends=ends, wanted_pf=p.c_pf)
            return _plan(
                (bench,), (*_ratio_limit(len(ends), 0.5), within_2_percent), (_CAPACITORS,)
            )
        case PolyResistor():
            bench = partial(passives.resistors, ends=[("a", "b")], wanted_kohm=[p.r_kohm])
            return _plan((bench,), (within_2_percent,), (_RESISTORS,))
        case ResistorArray():
            ends = [(f"a{n}", f"b{n}") for n in range(1, len(p.r_kohm) + 1)]
            bench = partial(passives.resistors, ends=ends, wanted_kohm=p.r_kohm)
            return _plan((bench,), (*_ratio_limit(len(ends), 0.1), within_2_percent), (_RESISTORS,))
        case Decoupling():
            bench = partial(passives.gate_capacitor, supply_v=supply_v, wanted_pf=p.c_pf)
            method = f"The supply is {supply_v:g} V. The models have no channel delay."
            return _plan((bench,), (Limit("value_error_percent", high=10),), (method,))
        case Diode() | GuardRing():
            anode, cathode = ("anode", "cathode") if isinstance(p, Diode) else ("sub", "well")
            bench = partial(passives.junction, anode=anode, cathode=cathode, supply_v=supply_v)
            return _plan((bench,), (Limit("forward_v", 0.4, 0.9),), (_JUNCTION.format(supply_v),))
    return None


def active_plan(p: Params, supply_v: float) -> Plan | None:
    match p:
        case MosArray():
            bench = partial(transistors.diode_connected, p=p, supply_v=supply_v)
            method = f"Gates and drains are swept together, to {supply_v:g} V from the source."
            return _plan((bench,), _ratio_limit(len(p.ratios), 1), (method,))
        case DiffPair():
            bench = partial(transistors.pair_offset, p_channel=p.polarity == "p", supply_v=supply_v)
            method = (
                f"The tail is {transistors.PAIR_TAIL_UA:g} µA. The threshold rises by "
                f"{transistors.GRADIENT_UV_PER_UM:g} µV/µm along the diagonal. The "
                "side-by-side pair has the same fingers in the same places, the left half "
                "for one transistor."
            )
            return _plan((bench,), (Limit("gradient_offset_uv", high=1),), (method,))
        case CurrentMirror():
            ratios = dict(zip(mirror_ports(p.ratios), p.ratios, strict=True))
            bench = partial(
                transistors.mirror,
                ratios=ratios,
                p_channel=p.polarity == "p",
                supply_v=supply_v,
            )
            method = (
                f"The reference is {transistors.MIRROR_REFERENCE_UA:g} µA. Ratios are read "
                f"with the outputs at its voltage, and the resistance at 70 % of {supply_v:g} V."
            )
            return _plan((bench,), _ratio_limit(2, 1), (method,))
        case CurrentReference():
            limits = (
                Limit.around("source_current_na", p.current_na, 20),
                Limit("startup_ms", high=10),
            )
            method = (
                f"Both outputs are at half of {supply_v:g} V. For start-up, the supply rises in "
                "1 ms."
            )
            return _plan((partial(transistors.reference, supply_v=supply_v),), limits, (method,))
        case PseudoResistor() | TunablePseudoResistor():
            rig = PseudoRig(supply_v, p.bias_na if isinstance(p, TunablePseudoResistor) else 0)
            corners = (partial(rig.at_corner, corner=corner) for corner in CORNERS)
            method = (
                f"Both ends are at {supply_v / 2:g} V over the substrate, and the current "
                "is read at a. The schematic has no wells, so only the extracted netlist has "
                "their leakage."
            )
            return _plan((partial(rig.typical), *corners), (Limit("r_gohm", low=0.001),), (method,))
    return None


def switching_plan(p: Params, supply_v: float) -> Plan | None:
    match p:
        case Switch():
            benches = (
                partial(b, supply_v=supply_v)
                for b in (switching.switch_resistance, switching.switch_charge)
            )
            method = f"The supply is {supply_v:g} V. It opens in 1 ns at mid-supply, onto 1 pF."
            return _plan((*benches,), (Limit("on_resistance_kohm", high=1000),), (method,))
        case LogicGate():
            method = f"The inputs count through every state at {supply_v:g} V, into 50 fF."
            return _plan(
                (partial(switching.logic, p=p),), (Limit("wrong_states", high=0),), (method,)
            )
        case ClockGenerator():
            method = (
                f"The supply is {supply_v:g} V, and each output drives 1 pF. A phase counts "
                f"as on while it or its complement is {switching.CONDUCTS_FROM:.0%} of the supply "
                "from off."
            )
            return _plan(
                (partial(switching.clock, supply_v=supply_v),),
                (Limit("clock_gap_ns", low=0.1),),
                (method,),
            )
        case ScLowPass():
            bench = partial(switching.clocked_step, supply_v=supply_v, clock_hz=p.clock_hz)
            method = (
                "A clocked transient of a 0.2 V step from mid-supply, with ideal clocks and no "
                "load."
            )
            return _plan((bench,), (Limit.around("f_high_hz", p.corner_hz, 10),), (method,))
    return None
