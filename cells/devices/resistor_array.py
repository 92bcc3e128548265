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
    length_nm,
    needs_wide_spacing,
)
from ecg2gds.cells.devices.shapes import snapped_nm
from ecg2gds.cells.errors import ParameterError
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param
from ecg2gds.pdk.grid import PITCH_NM, WIRE_NM
from ecg2gds.pdk.rules import limit
from ecg2gds.pdk.stack import LEVELS

_METAL_OHM = next(level.sheet_ohm for level in LEVELS if level.conductor == "metal2")
# What a resistor's wiring may add. Both are upper bounds, and most of it cancels in a ratio.
_BUS_ERROR, _STRAP_ERROR, _FRACTION_ERROR = 6e-4, 5e-4, 1e-4
_MOST_UNITS = 400
_MOST_TRACKS = 30
_SMALLEST_UNIT_OHM = 8e3
_SQUARES = 3  # the shortest segment


class ResistorArray(Params):
    r_kohm: tuple[float, ...] = param((100.0, 2450.0), "each resistance", 1, 50_000)
    w_um: float = param(1.0, "width of a segment", limit("HRES.2"), 10)
    aspect: float = param(1.0, "width over height to aim for", 0.1, 10)


@cell
def resistor_array(p: ResistorArray) -> Primitive:
    """Interdigitated resistors of one unit, between dummies. The first lies from `a1` to `b1`."""
    plan, segments, tracks = _best_plan(p), list[Segment](), dict[str, int]()
    units = [
        list(_network(terms, f"a{n}", f"b{n}", (f"r{n}_{i}" for i in count())))
        for n, terms in enumerate(plan.terms, 1)
    ]
    joints = [
        own[-1][0]  # where the last unit begins, which is in the innermost run of units in series
        for terms, own in zip(plan.terms, units, strict=True)
        if _mixes_series_and_parallel(terms)
    ]
    for number, index in enumerate(centred(plan.counts)):
        ends, bend = units[index].pop(0), f"bend{number}"
        segments += (
            Segment(f"r{index + 1}_{number}{leg}", end, bend)
            for leg, end in zip("ab", ends, strict=True)
        )
        tracks |= dict.fromkeys(ends, plan.bus_tracks[index])
    ports = [f"{end}{n}" for n in range(1, len(units) + 1) for end in "ab"]
    segments = [Segment("dummy0", "sub", "sub"), *segments, *_last_dummies(joints)]
    private = {net for segment in segments for net in segment[1:]} - {*ports, "sub"}
    bank = Bank(segments, plan.width_nm, plan.length_nm, private, bus_tracks=tracks)
    return replace(bank.primitive(), ports=(*ports, "sub"))


def _network(
    terms: Sequence[int], a: str, b: str, names: Iterator[str]
) -> Iterator[tuple[str, str]]:
    """The two nets of each unit."""
    series, *rest = terms
    for step in range(series):
        node = next(names) if rest or step < series - 1 else b
        yield a, node
        a = node
    if rest:
        yield from [(a, b)] * rest[0]
        yield from _network(rest[1:], a, b, names) if rest[1:] else ()


def _mixes_series_and_parallel(terms: Sequence[int]) -> bool:
    is_series = len(terms) == 1
    is_parallel = len(terms) == 2 and terms[0] == 0
    return not (is_series or is_parallel)


def _last_dummies(joints: Sequence[str]) -> list[Segment]:
    """The dummies at the end of the array where these joints lie: one on each, or one on `sub`.

    netgen folds a resistor's segments into one device. If some are in series and others in
    parallel, it then crashes or reports a wrong size, even between two copies of one netlist. It
    does not fold across a net with a third device on it. The dummy's other end is open, so no
    current flows in it.
    """
    if not joints:
        return [Segment("dummy1", "sub", "sub")]
    return [Segment(f"dummy{n}", joint, f"open{n}") for n, joint in enumerate(joints, 1)]


def _continued_fraction(ratio: float) -> list[int]:
    terms, rest = list[int](), ratio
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
    p: ResistorArray
    unit_ohm: float

    @cached_property
    def terms(self) -> list[list[int]]:
        return [_continued_fraction(r_kohm * 1e3 / self.unit_ohm) for r_kohm in self.p.r_kohm]

    @property
    def counts(self) -> list[int]:
        return [sum(terms) for terms in self.terms]

    @property
    def width_nm(self) -> int:
        return snapped_nm(self.p.w_um)

    @property
    def length_nm(self) -> int:
        return length_nm(self.unit_ohm / 2, self.width_nm)

    @property
    def span_nm(self) -> int:
        return (2 * sum(self.counts) + 2) * (self.width_nm + GAP_NM) + 2 * RING_NM

    @cached_property
    def bus_tracks(self) -> list[int]:
        """A resistor's current crosses the array once."""
        widths_nm = (_METAL_OHM * self.span_nm / (_BUS_ERROR * r * 1e3) for r in self.p.r_kohm)
        return [max(math.ceil((width_nm - WIRE_NM) / PITCH_NM), 0) + 1 for width_nm in widths_nm]

    @property
    def _depths(self) -> list[tuple[int, int]]:
        """For each resistor, the tracks of one bus and of all that lie abreast."""
        nets = (len(terms) + (terms[0] > 0) for terms in self.terms)
        return sorted((tracks, n * tracks) for n, tracks in zip(nets, self.bus_tracks, strict=True))

    @property
    def channel_nm(self) -> int:
        return sum(depth for _, depth in self._depths) * PITCH_NM

    @property
    def is_sound(self) -> bool:
        if self.unit_ohm < _SMALLEST_UNIT_OHM or self.length_nm < _SQUARES * self.width_nm:
            return False
        if needs_wide_spacing(self.width_nm, self.length_nm):
            return False
        # The outermost resistor's two straps cross all other buses, and some of its own.
        crossed_nm = 2 * self.channel_nm - sum(self._depths[-1]) * PITCH_NM
        straps_ohm = _METAL_OHM * crossed_nm / self.width_nm
        return (
            min(self.counts) > 1
            and sum(self.counts) <= _MOST_UNITS
            and max(self.bus_tracks) <= _MOST_TRACKS
            and straps_ohm <= _STRAP_ERROR * self.unit_ohm
        )

    @property
    def cost(self) -> float:
        """Two odd counts cannot both lie on the centre."""
        height_nm = self.length_nm + self.channel_nm + 4 * PITCH_NM
        shape = math.log(self.span_nm / height_nm / self.p.aspect) ** 2
        off_centre = max(sum(units % 2 for units in self.counts) - 1, 0)
        return self.span_nm * height_nm * (1 + shape / 4) * (1 + off_centre)


def _best_plan(p: ResistorArray) -> _Plan:
    if not 1 <= len(p.r_kohm) <= 8:
        raise ParameterError(f"r_kohm lists {len(p.r_kohm)} resistors; give 1 to 8")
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
