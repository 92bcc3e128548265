"""The noise with the foundry's worst case of flicker noise."""

import math
from dataclasses import replace

from ecg2gds.flows.benches.bench import Bench
from ecg2gds.flows.ecg.limits import ECG_TESTS
from ecg2gds.flows.results.stress import StressTest
from ecg2gds.flows.status import Status
from ecg2gds.flows.stress.testbed import Testbed, first_error

_NAME = "flicker"
_CONDITIONS = "The foundry's worst case of flicker noise"
_PREFIX = "worst_flicker_"
_GIVING_THE_GAIN = ("operating_point", "response")
(_NOISE_LIMIT,) = next(test.limits for test in ECG_TESTS if test.name == "noise")


def flicker_test(bed: Testbed) -> StressTest:
    """Repeat the noise benches. Only a front end has a limit here: the ECG noise test."""
    benches = {make: make(bed.dut) for make in bed.plan_at(1).benches}
    noisy = [bench.name for bench in benches.values() if _has_noise_analysis(bench)]
    if not (noisy or bed.is_front_end):
        return StressTest(_NAME, _CONDITIONS, None, "No bench measures noise.")
    needed = [make for make, bench in benches.items() if bench.name in (*_GIVING_THE_GAIN, *noisy)]
    found = bed.measure(needed, _NAME, settings=replace(bed.settings, has_worst_flicker=True))
    if error := first_error(found):
        return StressTest(_NAME, _CONDITIONS, Status.INCOMPLETE, f"It has no figures: {error}.")

    figures = {name: value for bench in noisy for name, value in found.by_bench[bench].items()}
    if bed.is_amplifier:  # Its ECG bench measures much else besides.
        figures = {name: value for name, value in figures.items() if "noise" in name}
    changes = [
        f"{name} goes from {bed.typical.metrics.get(name, math.nan):.3g} to {value:.3g}"
        for name, value in figures.items()
    ]
    summary = f"{', and '.join(changes) or 'Its noise was not measured'}."
    status = Status.PASS if all(map(math.isfinite, figures.values())) else Status.FAIL
    if bed.is_front_end:
        status = _NOISE_LIMIT.judge(figures)
        summary += f" The ECG noise test allows {_NOISE_LIMIT.high:g} µVpp."
    metrics = {_PREFIX + name: value for name, value in figures.items()}
    return StressTest(_NAME, _CONDITIONS, status, summary, metrics)


def _has_noise_analysis(bench: Bench) -> bool:
    return any(analysis.command.startswith("noise") for analysis in bench.analyses.values())
