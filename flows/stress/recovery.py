"""Power-on and bumped electrodes, with no help from outside."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from ecg2gds.flows.benches.bench import Chart, Measurement
from ecg2gds.flows.benches.curves import largest
from ecg2gds.flows.benches.recovery import OVERLOAD_V, USABLE_MV
from ecg2gds.flows.benches.unaided import (
    FINAL_REST,
    RECOVERY,
    STARTUP,
    Upset,
    at_final_rest,
    getting_over,
)
from ecg2gds.flows.results.stress import StressTest
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.status import Status, overall
from ecg2gds.flows.stress.bounds import gain_band_and_level
from ecg2gds.flows.stress.testbed import Testbed, first_error

_SIGNS = (1, -1)
POWER_ONS = [Upset(sign * 0.3, ramp_s) for ramp_s, sign in product((1e-5, 1e-2, 1), _SIGNS)]
BUMPS = [
    *(Upset(sign * offset_v) for offset_v, sign in product((0.02, 0.05, 0.3), _SIGNS)),
    *(Upset(sign * OVERLOAD_V, is_overload=True) for sign in _SIGNS),
]
# The others move no node faster or farther than these do.
SEVEREST_UPSETS = [*POWER_ONS[:2], *BUMPS[-4:]]
ALLOWED_S = {STARTUP: 2.0, RECOVERY: 1.0}
_LONGEST_WAIT_S = 200.0
_NEAR_RAIL_SHARE = 0.05  # of the supply; an output that is nearer to a rail counts as clipped


class _Outcome(NamedTuple):
    """The wait for a usable trace after one upset. It is NaN if the trace never became usable."""

    wait_s: float
    words: str
    chart: Chart | None = None
    was_simulated: bool = True


def power_on_test(bed: Testbed) -> StressTest:
    conditions = "Ramps of 10 µs, 10 ms and 1 s from uncharged, on ±300 mV, with no reset"
    return _test(bed, "power-on", conditions, POWER_ONS)


def bump_test(bed: Testbed) -> StressTest:
    conditions = "Steps of ±20, 50 and 300 mV, and overloads of ±1 V for 0.2 s, with no reset"
    return _test(bed, "bump", conditions, BUMPS)


def _test(bed: Testbed, name: str, conditions: str, upsets: Sequence[Upset]) -> StressTest:
    limit = Limit(upsets[0].metric, high=ALLOWED_S[upsets[0].metric])
    outcomes = bed.simulator.map(name, partial(_outcome, bed), upsets)
    by_upset = dict(zip(upsets, outcomes, strict=True))
    statuses = [
        limit.judge({limit.metric: outcome.wait_s}) if outcome.was_simulated else Status.INCOMPLETE
        for outcome in outcomes
    ]
    worst_upset = min(upsets, key=lambda upset: limit.margin(by_upset[upset].wait_s))
    worst = by_upset[worst_upset]
    return StressTest(
        name,
        conditions,
        overall(statuses),
        f"After {worst_upset}, {worst.words}. It may take {limit.high:g} s.",
        {limit.metric: largest(outcome.wait_s for outcome in outcomes)},
        tuple(f"after {upset}, {outcome.words}" for upset, outcome in by_upset.items()),
        charts=(worst.chart,) if worst.chart else (),
    )


def _outcome(bed: Testbed, upset: Upset) -> _Outcome:
    """Watch with a sine for the time allowed. If that fails, follow the baseline for long."""
    allowed_s = ALLOWED_S[upset.metric]
    at_rest = [partial(gain_band_and_level, bed.rig), partial(at_final_rest, bed.rig, upset=upset)]

    def watch(watched_s: float, name: str, *, has_sine: bool) -> Measurement:
        bench = partial(getting_over, bed.rig, upset=upset, watched_s=watched_s, has_sine=has_sine)
        return bed.measure([*at_rest, bench], name)

    short = watch(allowed_s, upset.name, has_sine=True)
    if FINAL_REST in short.curves and not _amplifies_at_rest(short):
        return _Outcome(math.nan, "the amplifier never works again", _chart_of(bed, short))
    if error := first_error(short):
        return _Outcome(math.nan, f"there is no figure: {error}", was_simulated=False)
    wait_s = short.metrics[upset.metric]
    if wait_s <= allowed_s:
        return _Outcome(wait_s, f"the trace is usable in {wait_s:.2f} s", _chart_of(bed, short))

    long = watch(_LONGEST_WAIT_S, f"{upset.name}_long", has_sine=False)
    wait_s = long.metrics.get(upset.metric, math.nan)
    if first_error(long) or wait_s <= allowed_s:  # Only the sine showed what is wrong.
        words = f"the trace is not usable in {allowed_s:g} s"
        return _Outcome(math.nan, words, _chart_of(bed, short))
    words = f"usable in {wait_s:.3g} s" if wait_s > 0 else f"not usable in {_LONGEST_WAIT_S:g} s"
    if (clipped_s := _clipped_s(bed, long.charts[-1])) > allowed_s:
        words = f"clipped for {clipped_s:.3g} s, and {words}"
    return _Outcome(wait_s, f"the trace is {words}", _chart_of(bed, long))


def _amplifies_at_rest(found: Measurement) -> bool:
    """Whether the gain on the lasting offset is near enough for a 1 mV sine to be usable."""
    _, gains = found.curves[FINAL_REST]
    return bool(np.all(np.abs(np.abs(gains) / found.gain - 1) <= USABLE_MV))


def _clipped_s(bed: Testbed, chart: Chart) -> float:
    """Return the last time at which an output is at one end of its range."""
    low_v, high_v = bed.rig.output_range_v
    margin_v = _NEAR_RAIL_SHARE * bed.rig.supply_v
    last_s = 0.0
    for time_s, output_v in chart.curves.values():
        is_clipped = (output_v < low_v + margin_v) | (output_v > high_v - margin_v)
        last_s = max(last_s, float(time_s[is_clipped].max(initial=0)))
    return last_s


def _chart_of(bed: Testbed, found: Measurement) -> Chart | None:
    if not found.charts:
        return None
    chart = found.charts[-1]
    return replace(chart, curves={bed.pin_on(node): curve for node, curve in chart.curves.items()})
