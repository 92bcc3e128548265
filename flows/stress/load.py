"""Gain and stability with a converter's input, or a probe, on each output."""

from dataclasses import replace
from functools import partial

from ecg2gds.flows.benches.loops import all_loops
from ecg2gds.flows.results.stress import StressTest
from ecg2gds.flows.status import Status
from ecg2gds.flows.stress.bounds import gain_band_and_level, limits_around, misses
from ecg2gds.flows.stress.testbed import Testbed, first_error

_NAME = "load"
_CONDITIONS = "100 pF ∥ 1 MΩ from each output to ground"
_LOAD_F, _LOAD_OHM = 100e-12, 1e6
_MARGIN = "loop_margin_deg"


def load_test(bed: Testbed) -> StressTest:
    rig = replace(bed.rig, load_f=_LOAD_F, load_ohm=_LOAD_OHM)
    benches = [partial(gain_band_and_level, rig)]
    if rig.loops:
        benches.append(partial(all_loops, rig))
    unloaded = bed.measure([partial(gain_band_and_level, bed.rig)])
    loaded = bed.measure(benches, _NAME, rig=rig)
    if error := first_error(unloaded) or first_error(loaded):
        return StressTest(_NAME, _CONDITIONS, Status.INCOMPLETE, f"It has no figures: {error}.")

    around = limits_around(rig, bed.spec, unloaded.metrics)
    limits = [limit for limit in around if limit.metric.endswith("gain_db")]
    metrics = {"loaded_gain_db": loaded.metrics["gain_db"]}
    summary = f"The gain is {loaded.metrics['gain_db']:.2f} dB"
    if rig.loops:
        limits += [limit for limit in bed.spec.limits if limit.metric == _MARGIN]
        metrics["loaded_margin_deg"] = loaded.metrics[_MARGIN]
        summary += f", and the least margin of a loop is {loaded.metrics[_MARGIN]:.0f}°"
    if missed := misses(limits, loaded.metrics):
        summary = f"With the load, {', and '.join(missed)}"
    return StressTest(
        _NAME, _CONDITIONS, Status.FAIL if missed else Status.PASS, f"{summary}.", metrics
    )
