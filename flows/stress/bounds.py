"""How far an amplifier's gain, band and output level may move under stress."""

import math
from collections.abc import Iterable, Mapping

from ecg2gds.flows.benches.analyses import voltages
from ecg2gds.flows.benches.bench import Bench, DeviceUnderTest, Measurement
from ecg2gds.flows.benches.response import frequency_sweep, gain_and_band
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.specs.spec import Spec
from ecg2gds.flows.status import Status

LEVEL = "output_dc_v"
SECOND_CHANNEL = "lead3_"  # how the names of the second output's figures start
# These apply where a design states no limit. They are taken from its figures without stress.
_GAIN_DB = 1.0
_BAND_SHARE = 0.2
_LEVEL_SHARE = 0.25  # of the supply


def gain_band_and_level(rig: Rig, dut: DeviceUnderTest, source_ohm: float = 0) -> Bench:
    """Measure just those, for every output. The results of its `op` have every node."""

    def measure(results: Results, _: Measurement) -> Measurement:
        metrics: dict[str, float] = {}
        for output, prefix in output_prefixes(rig).items():
            figures = {LEVEL: float(results["op"][output][0])}
            figures |= gain_and_band(rig, results["ac"]["frequency"], results["ac"][output])
            metrics |= {prefix + name: value for name, value in figures.items()}
        return Measurement(metrics)

    analyses = {
        "op": Analysis("op", ()),
        "ac": frequency_sweep(rig, voltages(*rig.outputs), "vsignal"),
    }
    circuit = rig.driven("gain, band and level", dut, open_loop=True, source_ohm=source_ohm)
    return Bench("gain_band_level", circuit, analyses, measure, lumped=True)


def output_prefixes(rig: Rig) -> dict[str, str]:
    return dict(zip(rig.outputs, ("", SECOND_CHANNEL), strict=False))


def limits_around(rig: Rig, spec: Spec, unstressed: Mapping[str, float]) -> list[Limit]:
    """Return a limit on each figure of `gain_band_and_level`: the design's own, or a usual one."""
    stated = {limit.metric: limit for limit in spec.limits}
    limits = []
    for name, value in unstressed.items():
        metric = name.removeprefix(SECOND_CHANNEL)
        if own := stated.get(metric):
            limits.append(Limit(name, own.low, own.high))
        elif usual := usual_limit(rig, name, value):
            limits.append(usual)
    return limits


def usual_limit(rig: Rig, name: str, value: float) -> Limit | None:
    """Return the limit on a figure that was `value` without stress, if it is one that has any."""
    if not math.isfinite(value):
        return None
    metric = name.removeprefix(SECOND_CHANNEL)
    if metric == LEVEL:
        return Limit.within(name, round(value, 2), round(_LEVEL_SHARE * rig.supply_v, 2))
    if metric == "gain_db":
        return Limit.within(name, round(value, 1), _GAIN_DB)
    if metric == "f_low_hz" and value > 0:
        return Limit(name, high=float(f"{value * (1 + _BAND_SHARE):.3g}"))
    if metric == ("unity_gain_hz" if rig.is_op_amp else "f_high_hz"):
        return Limit(name, low=float(f"{value * (1 - _BAND_SHARE):.3g}"))
    return None


def misses(limits: Iterable[Limit], metrics: Mapping[str, float]) -> list[str]:
    """Say, for each limit that these figures miss, what the figure is."""
    missed = []
    for limit in limits:
        if limit.judge(metrics) is not Status.PASS:
            value = metrics.get(limit.metric, math.nan)
            figure = f"is {value:.4g}" if math.isfinite(value) else "cannot be measured"
            missed.append(f"{limit.metric} {figure} (limit {limit})")
    return missed
