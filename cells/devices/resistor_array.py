"""Matched resistors, built of one unit and interdigitated.

The unit is a hairpin of two segments, so that all wiring lies at one end and thermoelectric
voltages cancel. A ratio that is no whole number is a continued fraction: units in series, then in
parallel, and so on. It therefore holds whatever the sheet and end resistances turn out to be.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

from ecg2gds.cells.circuit import Primitive
from ecg2gds.cells.devices.interleave import centred
from ecg2gds.cells.devices.resistor_bank import (
    GAP_NM,
    RING_NM,
    Bank,
    Segment,
    needs_wide_spacing,
    segment_length_nm,
)
from ecg2gds.cells.devices.shapes import snapped_nm
from ecg2gds.cells.errors import ParameterError
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param
from ecg2gds.pdk.grid import PITCH_NM, WIRE_NM
from ecg2gds.pdk.rules import limit
from ecg2gds.pdk.stack import LEVELS

_METAL_OHM = next(level.sheet_ohm for level in LEVELS if level.conductor == "metal2")
# The relative error that a resistor's wiring may add. Most of it cancels in a ratio.
_BUS_ERROR = 6e-4
_STRAP_ERROR = 5e-4
_FRACTION_ERROR = 1e-4  # the relative error of a continued fraction
_MOST_UNITS = 400
_MOST_TRACKS = 30
_SMALLEST_UNIT_OHM = 8e3
_FEWEST_SQUARES = 3  # the least length of a segment, over its width


class ResistorArray(Params):
    """The parameters of `resistor_array`."""

    r_kohm: tuple[float, ...] = param((100.0, 2450.0), "each resistance", 1, 50_000)
    w_um: float = param(1.0, "width of a segment", limit("HRES.2"), 10)
    aspect: float = param(1.0, "width over height to aim for", 0.1, 10)


@cell
def resistor_array(p: ResistorArray) -> Primitive:
    """Interdigitated resistors of one unit, between dummies. The first lies from `a1` to `b1`."""
    plan = _best_plan(p)
    ports: list[str] = []
    units_of: list[list[tuple[str, str]]] = []  # by resistor
    joints = []
    for number, terms in enumerate(plan.terms, 1):
        a, b = f"a{number}", f"b{number}"
        inner_nets = (f"r{number}_{index}" for index in count())
        units = list(_network(terms, a, b, inner_nets))
        ports += [a, b]
        units_of.append(units)
        if _mixes_series_and_parallel(terms):
            # The last unit begins within the innermost run of units in series.
            joint, _ = units[-1]
            joints.append(joint)

    hairpins = []
    bus_tracks: dict[str, int] = {}
    for position, resistor in enumerate(centred(plan.counts)):
        start, end = units_of[resistor].pop(0)
        name = f"r{resistor + 1}_{position}"
        bend = f"bend{position}"
        hairpins += [Segment(f"{name}a", start, bend), Segment(f"{name}b", end, bend)]
        bus_tracks[start] = bus_tracks[end] = plan.bus_tracks[resistor]

    segments = [Segment("dummy0", "sub", "sub"), *hairpins, *_last_dummies(joints)]
    nets = {net for segment in segments for net in (segment.bottom, segment.top)}
    private = nets - {*ports, "sub"}
    bank = Bank(segments, plan.width_nm, plan.length_nm, private, bus_tracks=bus_tracks)
    return replace(bank.primitive(), ports=(*ports, "sub"))


def _network(
    terms: Sequence[int], a: str, b: str, names: Iterator[str]
) -> Iterator[tuple[str, str]]:
    """Yield the two nets of each unit of a resistor from `a` to `b`.

    `terms` is its continued fraction: so many units in series, then so many in parallel with all
    the rest, and so on. `names` supplies the inner nets.
    """
    in_series, *rest = terms
    for step in range(in_series):
        ends_resistor = not rest and step == in_series - 1
        node = b if ends_resistor else next(names)
        yield a, node
        a = node
    if rest:
        in_parallel, *inner_terms = rest
        yield from [(a, b)] * in_parallel
        if inner_terms:
            yield from _network(inner_terms, a, b, names)


def _mixes_series_and_parallel(terms: Sequence[int]) -> bool:
    is_series = len(terms) == 1
    is_parallel = len(terms) == 2 and terms[0] == 0
    return not (is_series or is_parallel)


def _last_dummies(joints: Sequence[str]) -> list[Segment]:
    """Return the dummies for the right end of the array: one on each joint, or one on `sub`.

    netgen folds a resistor's segments into one device. If some are in series and others in
    parallel, it then crashes or reports a wrong size, even between two copies of one netlist. It
    does not fold across a net with a third device on it. The dummy's other end is open, so no
    current flows in it.
    """
    if not joints:
        return [Segment("dummy1", "sub", "sub")]
    return [Segment(f"dummy{n}", joint, f"open{n}") for n, joint in enumerate(joints, 1)]


def _continued_fraction(ratio: float) -> list[int]:
    """Return the terms of a short continued fraction that is close enough to `ratio`.

    If that takes too many units, the terms that are returned add up to more than the limit.
    """
    terms: list[int] = []
    rest = ratio
    while sum(terms) <= _MOST_UNITS:
        last = max(round(rest), 1)
        value = float(last)
        for term in reversed(terms):
            value = term + 1 / value
        if abs(value / ratio - 1) <= _FRACTION_ERROR:
            return [*terms, last]
        terms.append(int(rest))
        rest = 1 / (rest - int(rest))
    return terms


@dataclass(frozen=True)
class _Plan:
    """One choice of the unit resistance, and the array that follows from it."""

    params: ResistorArray
    unit_ohm: float

    @cached_property
    def terms(self) -> list[list[int]]:
        """Each resistor's value in units, as a continued fraction."""
        return [_continued_fraction(r_kohm * 1e3 / self.unit_ohm) for r_kohm in self.params.r_kohm]

    @property
    def counts(self) -> list[int]:
        """The number of units in each resistor."""
        return [sum(terms) for terms in self.terms]

    @property
    def width_nm(self) -> int:
        return snapped_nm(self.params.w_um)

    @property
    def length_nm(self) -> int:
        return segment_length_nm(self.unit_ohm / 2, self.width_nm)

    @property
    def span_nm(self) -> int:
        """The width of the whole array."""
        return (2 * sum(self.counts) + 2) * (self.width_nm + GAP_NM) + 2 * RING_NM

    @cached_property
    def bus_tracks(self) -> list[int]:
        """The width of each resistor's buses, given that its current crosses the array once."""
        widths_nm = (
            _METAL_OHM * self.span_nm / (_BUS_ERROR * r_kohm * 1e3) for r_kohm in self.params.r_kohm
        )
        return [max(math.ceil((width_nm - WIRE_NM) / PITCH_NM), 0) + 1 for width_nm in widths_nm]

    @property
    def _bus_depths(self) -> list[tuple[int, int]]:
        """For each resistor, the tracks of one bus and of all its buses, the widest last."""
        depths = []
        for terms, tracks in zip(self.terms, self.bus_tracks, strict=True):
            starts_in_series = terms[0] > 0
            buses_abreast = len(terms) + 1 if starts_in_series else len(terms)
            depths.append((tracks, buses_abreast * tracks))
        return sorted(depths)

    @property
    def channel_nm(self) -> int:
        """The height that all the buses take together."""
        return sum(depth for _, depth in self._bus_depths) * PITCH_NM

    @property
    def is_sound(self) -> bool:
        """Whether the array is legal, not too large, and accurate with its wiring."""
        if self.unit_ohm < _SMALLEST_UNIT_OHM or self.length_nm < _FEWEST_SQUARES * self.width_nm:
            return False
        if needs_wide_spacing(self.width_nm, self.length_nm):
            return False
        # The outermost resistor's two straps cross all other buses, and some of its own.
        one_bus, all_its_buses = self._bus_depths[-1]
        crossed_nm = 2 * self.channel_nm - (one_bus + all_its_buses) * PITCH_NM
        straps_ohm = _METAL_OHM * crossed_nm / self.width_nm
        return (
            min(self.counts) > 1
            and sum(self.counts) <= _MOST_UNITS
            and max(self.bus_tracks) <= _MOST_TRACKS
            and straps_ohm <= _STRAP_ERROR * self.unit_ohm
        )

    @property
    def cost(self) -> float:
        """The area, with penalties for missing the aspect and for resistors off the centre."""
        height_nm = self.length_nm + self.channel_nm + 4 * PITCH_NM
        aspect_error = math.log(self.span_nm / height_nm / self.params.aspect) ** 2
        # Only one resistor with an odd number of units can have its centroid on the centre.
        off_centre = max(sum(units % 2 == 1 for units in self.counts) - 1, 0)
        return self.span_nm * height_nm * (1 + aspect_error / 4) * (1 + off_centre)


def _best_plan(p: ResistorArray) -> _Plan:
    """Try many unit resistances, and return the cheapest plan that is sound."""
    if not 1 <= len(p.r_kohm) <= 8:
        raise ParameterError(f"r_kohm lists {len(p.r_kohm)} resistors; give 1 to 8")
    # The unit is a simple fraction or a whole multiple of the smallest resistor.
    shares = {a / b for a in range(1, 13) for b in range(1, 13)}
    shares |= {share for n in range(1, _MOST_UNITS) for share in (n, 1 / n)}
    plans = (_Plan(p, min(p.r_kohm) * 1e3 * share) for share in sorted(shares))
    sound = [plan for plan in plans if plan.is_sound]
    if not sound:
        raise ParameterError(
            f"no unit gives r_kohm={p.r_kohm} within 0.1 % in {_MOST_UNITS} units, wiring "
            "included; use closer or rounder values, or two arrays"
        )
    return min(sound, key=lambda plan: plan.cost)
