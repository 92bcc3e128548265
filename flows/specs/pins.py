"""The roles of a design's pins."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.supply_names import is_ground_name, is_supply_name

type Names = str | Sequence[str]

_ROLES = (
    "electrodes",
    "inputs",
    "output",
    "negative_output",
    "right_leg",
    "supply",
    "ground",
    "reference",
    "reset_n",
    "clock",
    "lead_off",
    "unconnected",
)
_ROLES_OF_ONE_PIN = ("negative_output", "right_leg", "reference", "reset_n", "clock", "lead_off")


@dataclass(frozen=True, kw_only=True)
class Pins:
    """What each pin of a design is for.

    A design with `electrodes` gets the benches of an ECG front end, and one with `inputs` gets
    those of an op-amp. Either way, every pin needs a role. Pins that are named as usual (`out`,
    `ref`, `vdd`, `vss`, `gnd` and the like) find theirs unaided.

    Attributes:
        electrodes: The positive and the negative input. A front end with two channels has three:
            left arm, right arm and left leg.
        inputs: The non-inverting and the inverting input of an op-amp.
        output: The output. Two channels have two: lead I and lead III.
        negative_output: The other half of a differential output.
        right_leg: The output of the right-leg driver.
        supply: One pin, or several that share the one supply.
        ground: One pin or several.
        bias_ua: The current at each bias pin. It flows into the pin, unless it is negative or
            the circuit can only take it the other way, as a diode-connected PMOS does.
        reference: A pin that is held at `reference_v`.
        reference_v: By default it is half the supply. The output should rest near it.
        input_v: The DC level of the inputs. By default it is `reference_v`.
        load_pf: The capacitance on each output.
        load_kohm: The resistance from each output to ground. By default there is none.
        held_v: The fixed voltage on each other input, such as a gate bias, an enable or a trim.
        reset_n: A reset that is active low. It adds the start-up bench.
        clock: The clock of the switched-capacitor filters that `FrontEndHints` names.
        lead_off: An output that goes high when an electrode comes off. It adds the lead-off bench.
        capacitors_uf: Each capacitor off the chip, by its two pins, as `{"c1 c2": 22}`. It has an
            insulation resistance of 100 Ω·F, and is 20 % off in the corners and on each die.
        unconnected: Pins that the benches leave open.
    """

    electrodes: Names = ()
    inputs: Names = ()
    output: Names = ()
    negative_output: str = ""
    right_leg: str = ""
    supply: Names = ()
    ground: Names = ()
    bias_ua: Mapping[str, float] = field(default_factory=dict)
    reference: str = ""
    reference_v: float | None = None
    input_v: float | None = None
    load_pf: float = 1.0
    load_kohm: float | None = None
    held_v: Mapping[str, float] = field(default_factory=dict)
    reset_n: str = ""
    clock: str = ""
    lead_off: str = ""
    capacitors_uf: Mapping[str, float] = field(default_factory=dict)
    unconnected: Names = ()

    def __post_init__(self) -> None:
        for role in _ROLES:
            names = getattr(self, role)
            if not isinstance(names, Sequence) or not all(isinstance(n, str) for n in names):
                raise InputError(f"pins: {role} takes pin names, as text")
            if role in _ROLES_OF_ONE_PIN and len(self.named(role)) > 1:
                raise InputError(f"pins: {role} takes one pin")
        for role, values in (("bias_ua", self.bias_ua), ("held_v", self.held_v)):
            if not isinstance(values, Mapping) or not all(map(_is_number, values.values())):
                raise InputError(f"pins: {role} takes a number for each pin, by the pin's name")
        for role, volts in (("reference_v", self.reference_v), ("input_v", self.input_v)):
            if volts is not None and not _is_number(volts):
                raise InputError(f"pins: {role} takes a number")
        if not _is_number(self.load_pf) or self.load_pf < 0:
            raise InputError("pins: load_pf takes a number of 0 or more")
        if not isinstance(self.capacitors_uf, Mapping) or not all(
            isinstance(ends, str) and len(set(ends.split())) == 2 and _is_number(uf) and uf > 0
            for ends, uf in self.capacitors_uf.items()
        ):
            raise InputError('pins: capacitors_uf takes two pins and a value, as "c1 c2" = 22')
        if self.load_kohm is not None and not (_is_number(self.load_kohm) and self.load_kohm > 0):
            raise InputError("pins: load_kohm takes a number above 0")
        if self.electrodes and self.inputs:
            raise InputError("pins: give electrodes for a front end, or inputs for an op-amp")

    @property
    def is_amplifier(self) -> bool:
        return bool(self.electrodes or self.inputs)

    def named(self, role: str) -> tuple[str, ...]:
        """Return the pins that have a role. Text may hold several names, apart by spaces."""
        names: Names = getattr(self, role)
        return tuple(names.split() if isinstance(names, str) else names)

    def resolved(self, ports: Sequence[str]) -> "Pins":
        """Check the roles against a design's ports, and fill in those that follow from a name.

        In the result, each pin is spelled as its port is.
        """
        pins = self._spelled_like(ports)
        if repeated := [name for name, count in Counter(pins._all()).items() if count > 1]:
            raise InputError(f"pins: {repeated[0]} has two roles")
        pins = pins._with_usual_names(ports)
        if pins.is_amplifier:
            pins._check_amplifier(ports)
        return pins

    def _all(self) -> list[str]:
        with_roles = [name for role in _ROLES for name in self.named(role)]
        return [*with_roles, *self.bias_ua, *self.held_v]

    def _on_capacitors(self) -> set[str]:
        """A capacitor is role enough for a pin, but its pin may have another as well."""
        return {pin for ends in self.capacitors_uf for pin in ends.split()}

    def _spelled_like(self, ports: Sequence[str]) -> "Pins":
        """SPICE ignores case, so a pin may be named in any."""
        by_lower_case = {port.lower(): port for port in ports}

        def port(name: str) -> str:
            if name.lower() not in by_lower_case:
                raise UnknownNameError("pin", name, ports)
            return by_lower_case[name.lower()]

        roles = {role: " ".join(map(port, self.named(role))) for role in _ROLES}
        return replace(
            self,
            bias_ua={port(name): current_ua for name, current_ua in self.bias_ua.items()},
            held_v={port(name): volts for name, volts in self.held_v.items()},
            capacitors_uf={
                " ".join(map(port, ends.split())): c_uf for ends, c_uf in self.capacitors_uf.items()
            },
            **roles,  # type: ignore[arg-type]
        )

    def _with_usual_names(self, ports: Sequence[str]) -> "Pins":
        free = [port for port in ports if port not in self._all()]
        supplies = [port for port in free if is_supply_name(port)]
        if len(supplies) > 1:  # They may want different voltages, which only the designer knows.
            supplies = []
        return replace(
            self,
            output=self.output or _those_called("out", free),
            reference=self.reference or _those_called("ref", free),
            supply=self.supply or tuple(supplies),
            ground=self.ground or tuple(port for port in free if is_ground_name(port)),
        )

    def _check_amplifier(self, ports: Sequence[str]) -> None:
        electrodes = self.named("electrodes")
        if self.inputs and len(self.named("inputs")) != 2:
            raise InputError("pins: an op-amp has two inputs, the non-inverting one first")
        if self.electrodes and len(electrodes) not in (2, 3):
            raise InputError("pins: give two electrodes, or three for two channels")
        for role in ("output", "supply", "ground"):
            if not self.named(role):
                raise InputError(f"pins: say which is the {role}, of {', '.join(ports)}")
        if len(self.named("output")) != (2 if len(electrodes) == 3 else 1):
            raise InputError(
                "pins: two inputs go with one output, and three electrodes with two. "
                "For a differential output, give negative_output"
            )
        if self.negative_output and len(electrodes) != 2:
            raise InputError("pins: negative_output is for a front end with two electrodes")
        if self.right_leg and self.inputs:
            raise InputError("pins: right_leg is for a front end; give electrodes, not inputs")
        with_role = self._on_capacitors().union(self._all())
        if without_role := [port for port in ports if port not in with_role]:
            raise InputError(
                f"pins: no role is given for {', '.join(without_role)}. "
                "A pin with none of the usual roles goes in held_v or unconnected"
            )


def _those_called(name: str, ports: Iterable[str]) -> str:
    return " ".join(port for port in ports if port.lower() == name)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
