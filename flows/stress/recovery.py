"""Power-on and bumped electrodes, with no help from outside."""

import math
from collections.abc import Sequence
from functools import partial

from ecg2gds.flows.benches.bench import Measurement
from ecg2gds.flows.benches.curves import largest
from ecg2gds.flows.benches.response import response
from ecg2gds.flows.benches.unaided import (
    BUMPS,
    POWER_ONS,
    RECOVERY,
    STARTUP,
    WANDER,
    Upset,
    getting_over,
)
from ecg2gds.flows.results.stress import StressTest
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.status import Status, overall
from ecg2gds.flows.stress.testbed import Testbed, first_error


def power_on_test(bed: Testbed) -> StressTest:
    conditions = "Ramps of 10 µs, 10 ms and 1 s from uncharged, on ±300 mV, with no reset"
    return _test(bed, "power-on", conditions, POWER_ONS, Limit(STARTUP, high=2))


def bump_test(bed: Testbed) -> StressTest:
    conditions = "Steps of ±20, 50 and 300 mV, and overloads of ±1 V for 0.2 s, with no reset"
    return _test(bed, "bump", conditions, BUMPS, Limit(RECOVERY, high=1))


def _test(
    bed: Testbed, name: str, conditions: str, upsets: Sequence[Upset], limit: Limit
) -> StressTest:
    def measure(upset: Upset) -> Measurement:
        benches = [partial(response, bed.rig), partial(getting_over, bed.rig, upset=upset)]
        return bed.measure(benches, f"{name}/{upset.name}")

    found = dict(zip(upsets, bed.simulator.map(name, measure, upsets), strict=True))
    waits_s = {upset: each.metrics.get(limit.metric, math.nan) for upset, each in found.items()}
    statuses = [
        Status.INCOMPLETE if each.errors else limit.judge(each.metrics) for each in found.values()
    ]
    # A figure that fails says more than a simulation that did.
    worst = min(
        upsets,
        key=lambda upset: (
            not found[upset].errors and limit.judge(found[upset].metrics) is Status.PASS,
            bool(found[upset].errors),
            limit.margin(waits_s[upset]),
        ),
    )
    return StressTest(
        name,
        conditions,
        overall(statuses),
        f"After {worst}, {_in_words(found[worst], limit.metric)}. It may take {limit.high:g} s.",
        {limit.metric: largest(waits_s.values())},
        tuple(f"after {upset}, {_in_words(each, limit.metric)}" for upset, each in found.items()),
        charts=tuple(found[worst].charts),
    )


def _in_words(found: Measurement, metric: str) -> str:
    if error := first_error(found):
        return f"there is no figure: {error}"
    wait_s = found.metrics[metric]
    if math.isnan(wait_s):
        return "the trace does not become usable"
    return (
        f"the trace is usable in {wait_s:.3g} s, and its baseline then wanders by "
        f"{found.metrics[WANDER]:.2g} mV"
    )
