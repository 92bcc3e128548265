"""The stability of the right leg's loop with a patient's cable."""

import math
from functools import partial
from itertools import product

from ecg2gds.flows.benches.bench import Chart, Measurement
from ecg2gds.flows.benches.body import Cable
from ecg2gds.flows.benches.curves import smallest
from ecg2gds.flows.benches.loops import right_leg_on_cable
from ecg2gds.flows.results.stress import StressTest
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.status import Status
from ecg2gds.flows.stress.testbed import Testbed, first_error

_NAME = "cable"
_CONDITIONS = "0, 200 pF and 1 nF from every lead to earth, behind 0 and 100 kΩ; 200 pF on the body"
_CABLES = [Cable(ohm, farad) for ohm, farad in product((0, 100e3), (0, 200e-12, 1e-9))]
_LIMIT = Limit("cable_margin_deg", low=45)


def cable_test(bed: Testbed) -> StressTest:
    if not bed.rig.has_right_leg:
        return StressTest(_NAME, _CONDITIONS, None, "The design has no right-leg driver.")

    def measure(cable: Cable) -> Measurement:
        name = f"{_NAME}/{cable.to_earth_f * 1e12:g}pF_{cable.series_ohm / 1e3:g}k"
        return bed.measure([partial(right_leg_on_cable, bed.rig, cable=cable)], name)

    found = dict(zip(_CABLES, bed.simulator.map("cables", measure, _CABLES), strict=True))
    if errors := [error for error in map(first_error, found.values()) if error]:
        return StressTest(_NAME, _CONDITIONS, Status.INCOMPLETE, f"It has no figures: {errors[0]}.")
    margins_deg = {cable: each.metrics["right_leg_margin_deg"] for cable, each in found.items()}
    worst = min(margins_deg, key=lambda cable: _LIMIT.margin(margins_deg[cable]))
    metrics = {_LIMIT.metric: smallest(margins_deg.values())}
    curves = {
        _short_label(cable, margins_deg[cable]): next(iter(each.charts[0].curves.values()))
        for cable, each in found.items()
    }
    return StressTest(
        _NAME,
        _CONDITIONS,
        _LIMIT.judge(metrics),
        f"With {worst}, the right leg has {_in_words(margins_deg[worst])}; it needs "
        f"{_LIMIT.low:g}°.",
        metrics,
        tuple(f"{cable}: {_in_words(margin_deg)}" for cable, margin_deg in margins_deg.items()),
        charts=(Chart("Right-leg loop on each cable", "Frequency, Hz", "dB", curves, log_x=True),),
    )


def _short_label(cable: Cable, margin_deg: float) -> str:
    return f"{cable.to_earth_f * 1e12:g} pF, {cable.series_ohm / 1e3:g} kΩ: {margin_deg:.0f}°"


def _in_words(margin_deg: float) -> str:
    if math.isnan(margin_deg):
        return "no margin to measure, as its loop gain never crosses unity"
    return f"{margin_deg:.0f}° of margin"
