"""The catalogue of ready-made benches, from which a design picks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Self

from ecg2gds.flows.benches import (
    clocked,
    coupled,
    ecg_tests,
    large_signal,
    passives,
    pseudo_resistor,
    recovery,
    right_leg,
    supervision,
    switching,
    transistors,
    unaided,
)
from ecg2gds.flows.benches.bench import Bench, BenchMaker, Coverage
from ecg2gds.flows.benches.net_names import flat_name
from ecg2gds.flows.benches.operating_point import centring
from ecg2gds.flows.benches.rig import Rig


@dataclass(frozen=True)
class StandardBench:
    """A ready-made bench, for `Design.benches`. Make one with a class method.

    The roles of an amplifier's pins choose its benches by themselves. One that the design lists
    takes the place of the chosen one of the same name, or is added. The benches for small cells
    expect the pin names of the library's cell of that kind.
    """

    name: str
    _build: Callable[..., Bench] = field(repr=False)
    _options: Mapping[str, object] = field(default_factory=dict)
    _method: str = ""  # for the datasheet; it may use the fields of `rig`

    def maker(self, rig: Rig) -> BenchMaker:
        return partial(self._build, rig, **self._options)

    def method(self, rig: Rig) -> str:
        return self._method.format(rig=rig)

    # Amplifiers

    @classmethod
    def follower_step(cls, duration_s: float) -> Self:
        """An op-amp's response to a 100 mV step, as a follower."""
        method = "The phase margin is for unity feedback; the step response confirms it."
        return cls("step", large_signal.step, {"duration_s": duration_s}, method)

    @classmethod
    def offset_by_gain(cls, offsets_mv: Sequence[float] = recovery.OFFSETS_MV) -> Self:
        """The tolerated electrode offset: the last of these at which the gain is within 10 %."""
        return cls("offset", recovery.offset_by_gain, {"offsets_mv": tuple(offsets_mv)})

    @classmethod
    def larger_offsets(cls, offsets_mv: Sequence[float]) -> Self:
        """Further offsets for the typical corner, where `offset_by_gain` is on every die."""
        options = {"offsets_mv": tuple(offsets_mv), "name": "larger_offsets"}
        return cls("larger_offsets", recovery.offset_by_gain, options)

    @classmethod
    def offset_by_sweep(cls, nets: Sequence[str], supply_share: float) -> Self:
        """The tolerated electrode offset, from the DC gain of a first stage.

        `nets` is that stage's output, or its two outputs. The input is swept to this share of the
        supply, each way.
        """
        options = {"nets": tuple(map(flat_name, nets)), "supply_share": supply_share}
        return cls("offset", coupled.offset_tolerance, options)

    @classmethod
    def right_leg_driven(
        cls,
        resistors_kohm: Mapping[tuple[str, str], float] | None = None,
        capacitors_pf: Mapping[tuple[str, str], float] | None = None,
    ) -> Self:
        """Mains rejection with the right leg driven, and one electrode 1 % off.

        The resistors and capacitors, each named by its two inner nets, are 1 % off too.
        """
        options = {
            "resistors_kohm": _by_flat_names(resistors_kohm or {}),
            "capacitors_pf": _by_flat_names(capacitors_pf or {}),
        }
        return cls("leg_on", right_leg.leg_on, options)

    @classmethod
    def clocked_front_end(cls, phases: Sequence[str]) -> Self:
        """The upper corner, output level and clock gap, with the clock running.

        `phases` are the inner nets of the first phase, its complement, the second phase and its
        complement.
        """
        method = (
            "The upper corner, output level and clock gap come from a transient with the clock "
            "running, and are the worse channel's."
        )
        options = {"phases": tuple(map(flat_name, phases))}
        return cls("clocked", clocked.clocked_step, options, method)

    @classmethod
    def power_on(cls, ramp_s: float = 0.01, offset_v: float = 0.3) -> Self:
        """`startup_s` with no reset: the wait for a usable trace after the supply has risen."""
        upset = unaided.Upset(offset_v, ramp_s)
        return cls(upset.name, unaided.getting_over, {"upset": upset})

    @classmethod
    def bump(cls, offset_v: float = 0.3, *, is_overload: bool = False) -> Self:
        """`recovery_s` with no reset, after a step of offset. An overload ends after 0.2 s."""
        upset = unaided.Upset(offset_v, is_overload=is_overload)
        return cls(upset.name, unaided.getting_over, {"upset": upset})

    @classmethod
    def swing_until_restore(cls) -> Self:
        """The output swing of a front end whose logic starts a restore as the output clips."""
        return cls("swing", coupled.swing, {"switches": True})

    @classmethod
    def output_centring(cls) -> Self:
        """How far the outputs rest from the reference, which follows the supply in the corners."""
        return cls("centring", centring)

    @classmethod
    def common_mode_test(cls, *, on_every_die: bool = False) -> Self:
        """The common-mode ECG test. Its transients run in Monte Carlo only with `on_every_die`."""
        coverage = Coverage.MONTE_CARLO if on_every_die else Coverage.CORNERS
        return cls("ecg_common_mode", ecg_tests.common_mode, {"coverage": coverage})

    @classmethod
    def range_test(cls, thd_metric: str = "range_thd_percent") -> Self:
        """The ECG test of ±5 mV on ±300 mV. Its worst distortion is reported as `thd_metric`."""
        return cls("ecg_range", ecg_tests.dynamic_range, {"thd_metric": thd_metric})

    # Passives

    @classmethod
    def capacitors(cls, wanted_pf: Mapping[tuple[str, str], float]) -> Self:
        """The value of each capacitor, which is named by its top and its bottom pin."""
        method = (
            "Each bottom plate is driven in turn at 1 kHz, and the charge on all top plates is "
            "read."
        )
        options = {"ends": tuple(wanted_pf), "wanted_pf": tuple(wanted_pf.values())}
        return cls("capacitance", passives.capacitors, options, method)

    @classmethod
    def resistors(cls, wanted_kohm: Mapping[tuple[str, str], float]) -> Self:
        """The value and drift of each resistor, which is named by its two pins."""
        options = {"ends": tuple(wanted_kohm), "wanted_kohm": tuple(wanted_kohm.values())}
        method = "Each resistor has 0.1 V from pin to pin."
        return cls("resistance", passives.resistors, options, method)

    @classmethod
    def decoupling(cls, wanted_pf: float) -> Self:
        """The capacitance and series resistance from `vdd` to `vss`."""
        method = "The supply is {rig.supply_v:g} V. The models have no channel delay."
        return cls("capacitance", passives.gate_capacitor, {"wanted_pf": wanted_pf}, method)

    @classmethod
    def junction(cls, anode: str, cathode: str) -> Self:
        """The forward voltage, leakage and capacitance of a diode."""
        method = (
            "The anode is at 0 V. Leakage is at {rig.supply_v:g} V in reverse, and capacitance at "
            "0 V."
        )
        return cls("junction", passives.junction, {"anode": anode, "cathode": cathode}, method)

    @classmethod
    def pseudo_resistor(cls, bias_na: float = 0) -> list[Self]:
        """The resistance from `a` to `b` against voltage and temperature, and at each corner."""
        method = (
            "Both ends are at {rig.reference_v:g} V over the substrate, and the current is read at "
            "a. The schematic has no wells, so only the extracted netlist has their leakage."
        )
        typical = cls("typical", pseudo_resistor.typical, {"bias_na": bias_na}, method)
        corners = [
            cls(corner.mos, pseudo_resistor.at_corner, {"bias_na": bias_na, "corner": corner})
            for corner in pseudo_resistor.CORNERS
        ]
        return [typical, *corners]

    # Transistors

    @classmethod
    def transistor_array(
        cls, ratios: Mapping[str, int], gates: Sequence[str], squares: float, *, p_channel: bool
    ) -> Self:
        """The threshold and matching of transistors on one source.

        `ratios` gives their sizes by drain, and `squares` is W/L of the first.
        """
        method = "Gates and drains are swept together, to {rig.supply_v:g} V from the source."
        options = {"ratios": ratios, "gates": gates, "squares": squares, "p_channel": p_channel}
        return cls("current", transistors.diode_connected, options, method)

    @classmethod
    def differential_pair(cls, *, p_channel: bool) -> Self:
        """The transconductance of a pair, and its offset from wiring and from a gradient."""
        method = (
            f"The tail is {transistors.PAIR_TAIL_UA:g} µA. The threshold rises by "
            f"{transistors.GRADIENT_UV_PER_UM:g} µV/µm along the diagonal. The side-by-side pair "
            "has the same fingers in the same places, the left half for one transistor."
        )
        return cls("offset", transistors.pair_offset, {"p_channel": p_channel}, method)

    @classmethod
    def current_mirror(cls, ratios: Mapping[str, int], *, p_channel: bool) -> Self:
        """The ratios, output resistance and compliance. `ratios` is by drain, reference first."""
        method = (
            f"The reference is {transistors.MIRROR_REFERENCE_UA:g} µA. Ratios are read with the "
            "outputs at its voltage, and the resistance at 70 % of {rig.supply_v:g} V."
        )
        return cls("mirror", transistors.mirror, {"ratios": ratios, "p_channel": p_channel}, method)

    @classmethod
    def current_reference(cls) -> Self:
        """The currents of the pins `source` and `sink`, their drift, and the start-up."""
        method = (
            "Both outputs are at half of {rig.supply_v:g} V. For start-up, the supply rises in "
            "1 ms."
        )
        return cls("reference", transistors.reference, {}, method)

    # Switches and logic

    @classmethod
    def switch(cls) -> list[Self]:
        """The on resistance, leakage and injected charge of a switch."""
        method = "The supply is {rig.supply_v:g} V. It opens in 1 ns at mid-supply, onto 1 pF."
        return [
            cls("resistance", switching.switch_resistance, {}, method),
            cls("charge", switching.switch_charge),
        ]

    @classmethod
    def logic_gate(cls, inputs: Sequence[str], *, is_nand: bool) -> Self:
        """The truth table and delay of a NAND or NOR gate with the output `y`."""
        method = "The inputs count through every state at {rig.supply_v:g} V, into 50 fF."
        return cls("logic", switching.logic, {"inputs": inputs, "is_nand": is_nand}, method)

    @classmethod
    def comparator(cls, bias_na: float, *, p_channel: bool) -> Self:
        """The offset and the delay of a comparator."""
        method = (
            f"The threshold is {supervision.FROM_RAIL_V:g} V from a rail. The input steps to "
            f"{supervision.OVERDRIVE_V * 1e3:g} mV on each side of it, and the load is 50 fF."
        )
        options = {"bias_na": bias_na, "p_channel": p_channel}
        return cls("comparator", supervision.comparator, options, method)

    @classmethod
    def timer(cls, bias_na: float, hold_s: float) -> Self:
        """The time for which a timer is active, after power-on and after a trigger."""
        method = "The supply rises to {rig.supply_v:g} V in 1 ms. The trigger lasts 1 ms."
        return cls("timer", supervision.timer, {"bias_na": bias_na, "hold_s": hold_s}, method)

    @classmethod
    def clock_phases(cls) -> Self:
        """The gap between the two phases of a non-overlapping clock."""
        method = (
            "The supply is {rig.supply_v:g} V, and each output drives 1 pF. A phase counts as on "
            f"while it or its complement is {switching.CONDUCTS_FROM:.0%} of the supply from off."
        )
        return cls("clock", switching.clock, {}, method)

    @classmethod
    def switched_low_pass(cls, clock_hz: float) -> Self:
        """The corner and offset of a switched-capacitor low-pass."""
        method = (
            "A clocked transient of a 0.2 V step from mid-supply, with ideal clocks and no load."
        )
        return cls("step", switching.clocked_step, {"clock_hz": clock_hz}, method)


def _by_flat_names(values: Mapping[tuple[str, str], float]) -> dict[tuple[str, str], float]:
    return {(flat_name(a), flat_name(b)): value for (a, b), value in values.items()}
