"""How one design is to be simulated, and the plan of benches that follows from that."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.cells.netlist import Netlist
from ecg2gds.cells.units import with_prefix
from ecg2gds.flows.benches.amplifier_benches import (
    PREREQUISITES,
    ecg_benches,
    front_end_benches,
    op_amp_benches,
)
from ecg2gds.flows.benches.bench import BenchMaker, Coverage, DeviceUnderTest, Plan
from ecg2gds.flows.benches.recovery import powering_up
from ecg2gds.flows.benches.rig import INSULATION_OHM_F, OFF_CHIP_TOLERANCE, Rig
from ecg2gds.flows.benches.rigging import amplifier_rig, net_called, with_survey
from ecg2gds.flows.benches.standard_bench import StandardBench
from ecg2gds.flows.benches.survey import Survey, survey
from ecg2gds.flows.benches.testbench import Testbench
from ecg2gds.flows.ecg.limits import ECG_TESTS
from ecg2gds.flows.ecg.records import Record
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.flows.specs.hints import FrontEndHints
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.specs.pins import Pins
from ecg2gds.flows.specs.spec import Spec

type AnyBench = StandardBench | Testbench

# ngspice needs minutes to order a front end's matrix if every fraction of an ohm is in it.
_LUMPING_OHM = 10.0
_MOST_WIRE_RESISTORS = 5000  # An op-amp with no more than these is simulated as extracted.
_LEAST_MARGIN_DEG = 45
_FAITHFUL_ECG = (Limit("ecg_correlation", low=0.99), Limit("ecg_beats_lost", high=0))


@dataclass(frozen=True)
class BenchSetup:
    """A design's supply, pins, benches and spec, at one set of parameters.

    `pins` is resolved against the design's ports. `leads` is the recorded ECG of a front end.
    """

    supply_v: float
    pins: Pins
    hints: FrontEndHints
    benches: Sequence[AnyBench]
    skipped: Collection[str]
    stated_spec: Spec
    notes: Sequence[str]
    leads: Mapping[str, Record] = field(default_factory=dict, repr=False)
    on_every_die: Collection[str] = ()

    def __post_init__(self) -> None:
        counts = Counter(bench.name for bench in self.benches)
        if repeated := [name for name, count in counts.items() if count > 1]:
            raise InputError(f"two benches are called {repeated[0]}; give each a name of its own")
        if needed := sorted(set(self.skipped) & set(PREREQUISITES)):
            raise InputError(f"the bench {needed[0]} cannot be skipped, as others need its figures")
        if bool(self.pins.clock) != bool(self.hints.switched_filters):
            raise InputError(
                "a clock pin goes with switched_filters in the hints. To simulate with the clock "
                "stopped, put its pin in held_v"
            )

    @property
    def has_benches(self) -> bool:
        return self.pins.is_amplifier or bool(self.benches)

    @property
    def runs_users_code(self) -> bool:
        return any(isinstance(bench, Testbench) for bench in self.benches)

    @property
    def identity(self) -> object:
        """All that the results depend on here, unless a user's code is run."""
        return repr(self), [(name, record.digest) for name, record in self.leads.items()]

    @property
    def spec(self) -> Spec:
        """The spec as far as it is known before any simulation."""
        return self._spec(has_loops=bool(self.hints.loops))

    def survey(
        self, schematic: DeviceUnderTest, simulator: Simulator, settings: Settings, folder: Path
    ) -> Survey | None:
        """Simulate a front end's schematic, if its hints leave open what the benches need."""
        if not (self.pins.electrodes and self.hints.needs_survey):
            return None
        rig = amplifier_rig(self.pins, self.hints, self.supply_v, schematic.netlist)
        seeks_loops = self.hints.loops is None
        return survey(rig, schematic, simulator, settings, folder, seeks_loops=seeks_loops)

    def rig(self, schematic: Netlist, found: Survey | None = None, supply_scale: float = 1) -> Rig:
        """Return the rig, with the supply at `supply_scale` times its nominal value."""
        rig = Rig(self.supply_v)
        if self.pins.is_amplifier:
            rig = amplifier_rig(self.pins, self.hints, self.supply_v, schematic)
        if found:
            rig = with_survey(rig, self.hints, found)
        # The reference and the inputs follow the supply. Bias currents and held pins do not.
        return replace(rig, supply_v=rig.supply_v * supply_scale)

    def plan(
        self,
        schematic: Netlist,
        found: Survey | None = None,
        supply_scale: float = 1,
        *,
        wire_resistors: int = 0,
    ) -> Plan:
        """Return the benches to run, with the supply at `supply_scale` times its nominal value.

        `wire_resistors` is the number of resistors in the extracted netlist.
        """
        rig = self.rig(schematic, found, supply_scale)
        benches = self._chosen_benches(rig)
        plan = Plan(
            tuple(self._maker(bench, rig) for bench in benches),
            self._spec(has_loops=bool(rig.loops)),
            tuple(self._method(rig, benches, found)),
        )
        is_large_amplifier = self.pins.is_amplifier and wire_resistors > _MOST_WIRE_RESISTORS
        if not (rig.gain or is_large_amplifier):
            return plan
        teraohm_nets = [net_called(path, schematic) for path in self.hints.teraohm_nets]
        return replace(
            plan,
            at_rest=partial(rig.driven, "at rest"),
            powering_up=partial(powering_up, rig),
            lumping_ohm=_LUMPING_OHM,
            teraohm_nets=tuple(teraohm_nets or (found.teraohm_nets if found else ())),
        )

    def _maker(self, bench: AnyBench, rig: Rig) -> BenchMaker:
        make = bench.maker(rig)
        if bench.name not in self.on_every_die:
            return make
        return lambda dut: replace(make(dut), coverage=Coverage.MONTE_CARLO)

    def _chosen_benches(self, rig: Rig) -> list[AnyBench]:
        """The design's own run after those that measure it as an amplifier, before the ECG."""
        first: list[StandardBench] = []
        last: list[StandardBench] = []
        if self.pins.electrodes:
            first, last = front_end_benches(rig), ecg_benches(self.leads)
        elif self.pins.inputs:
            first = op_amp_benches()
        standard = {bench.name for bench in (*first, *last)}
        own = {bench.name: bench for bench in self.benches}
        if taken := [n for n in sorted(standard & own.keys()) if isinstance(own[n], Testbench)]:
            raise InputError(f"a standard bench is called {taken[0]}; give yours another name")
        added = [bench for bench in self.benches if bench.name not in standard]
        chosen = [own.get(bench.name, bench) for bench in (*first, *added, *last)]
        if unknown := sorted(set(self.skipped) - standard):
            raise UnknownNameError("bench to skip", unknown[0], standard)
        names = {bench.name for bench in chosen}
        if unknown := sorted(set(self.on_every_die) - names):
            raise UnknownNameError("bench for every die", unknown[0], names)
        return [bench for bench in chosen if bench.name not in self.skipped]

    def _spec(self, *, has_loops: bool) -> Spec:
        """Add the limits that every amplifier has, unless the design states its own on them."""
        spec = self.stated_spec
        usual: list[Limit] = []
        if self.pins.inputs:
            usual.append(Limit("phase_margin_deg", low=_LEAST_MARGIN_DEG))
        if has_loops:
            usual.append(Limit("loop_margin_deg", low=_LEAST_MARGIN_DEG))
        if self.pins.electrodes:
            usual += _FAITHFUL_ECG
            spec = replace(spec, ecg_tests=ECG_TESTS)
        stated = {limit.metric for limit in spec.limits}
        added = [limit for limit in usual if limit.metric not in stated]
        return replace(spec, limits=(*spec.limits, *added))

    def _method(self, rig: Rig, benches: Sequence[AnyBench], found: Survey | None) -> Iterator[str]:
        """Yield the sentences in which the datasheet says how its figures were measured."""
        if self.pins.is_amplifier:
            yield from _rig_in_words(rig)
        if found:
            yield from _survey_in_words(rig, found)
        elif self.hints.is_open_loop:
            yield "The amplifier is open-loop: it has no feedback loop to be unstable."
        elif self.pins.electrodes and not rig.loops:
            yield "The design names no feedback loop, so its stability was not measured."
        for bench in benches:
            if isinstance(bench, StandardBench) and (sentence := bench.method(rig)):
                yield sentence
        if own := [bench.name for bench in benches if isinstance(bench, Testbench)]:
            yield (
                f"These benches are the user's: {', '.join(own)}. They are given a supply of "
                f"{rig.supply_v:g} V."
            )
        yield from self.notes


def _rig_in_words(rig: Rig) -> Iterator[str]:
    port_on = {node: port for port, node in rig.nodes.items()}
    supplied = [f"{rig.supply_v:g} V"]
    for node, current_ua in rig.bias_ua.items():
        direction = "into" if current_ua > 0 else "out of"
        supplied.append(f"{abs(current_ua):g} µA {direction} {port_on[node]}")
    supplied += [f"{volts:g} V on {port_on[node]}" for node, volts in rig.held_v.items()]
    if rig.has("ref"):
        supplied.append(f"{rig.ref_pin_v:g} V on {port_on['ref']}")
    low_hz, high_hz = rig.noise_band_hz
    yield (
        f"The benches supply {', '.join(supplied)}, inputs at {rig.reference_v:g} V and a load "
        f"of {rig.load_f * 1e12:g} pF. Noise is taken from {low_hz:g} to {high_hz:g} Hz."
    )
    if rig.load_ohm:
        yield f"Each output also has {with_prefix(rig.load_ohm, 'Ω')} to ground."
    if rig.capacitors_f:
        capacitors = ", ".join(
            f"{with_prefix(c_f, 'F')} from {port_on[first]} to {port_on[second]}"
            for (first, second), c_f in rig.capacitors_f.items()
        )
        yield (
            f"Off the chip are {capacitors}. Each has an insulation of {INSULATION_OHM_F:g} Ω·F. "
            f"In a skewed corner and on a die, all are {OFF_CHIP_TOLERANCE:.0%} high, or all low."
        )
    if rig.has("outn"):
        yield f"The output is the difference of {port_on['outp']} and {port_on['outn']}."
    if rig.switched_filters:
        yield (
            "Where the clock is stopped, a resistor stands in for each switched capacitor. Its "
            "thermal noise is the filter's kT/C."
        )


def _survey_in_words(rig: Rig, found: Survey) -> Iterator[str]:
    low_hz, high_hz = rig.ecg_band_hz
    yield (
        f"The test signals are sized for a gain of {rig.gain:.4g}, and the recorded ECG is "
        f"compared in the band from {low_hz:.3g} to {high_hz:,.0f} Hz. What the design does not "
        "state of these was measured on the schematic."
    )
    if found.is_inverting and not rig.has("inl"):
        yield "The amplifier inverts, so the benches take its electrodes in the other order."
    if not rig.loops:
        yield (
            "No feedback loop through a differential pair was found, so stability was not "
            "measured. Name any other loop in the hints."
        )
    elif found.loops:
        yield (
            "Loops were sought at each differential pair, and at the pin of a right-leg driver. A "
            "loop that passes through neither is not measured."
        )
    if rig.has_right_leg and not rig.right_leg_feeds:
        yield "The right-leg driver's own current could not be told apart, and counts in the NEF."
