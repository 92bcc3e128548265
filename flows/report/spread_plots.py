"""A metric over the corners, and its histogram over the dies."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ecg2gds.flows.report.plots import Plot, plain, svg_of
from ecg2gds.flows.report.styles import INK
from ecg2gds.flows.results.variation import Corners, MonteCarlo, Trials
from ecg2gds.flows.specs.conditions import corner_conditions
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.pdk.models import PROCESS_CORNERS

_ALSO_SHOWN = (
    "gain_db",
    "f_high_hz",
    "cmrr_db",
    "psrr_db",
    "noise_uvrms",
    "power_uw",
    "output_dc_v",
    "input_offset_mv",
)
_MOST_PLOTS = 24


def corner_plots(corners: Corners) -> Iterator[Plot]:
    conditions, temperatures = corner_conditions(corners.spec), sorted(corners.spec.temperatures_c)
    places = [
        (
            [*PROCESS_CORNERS.values()].index(process) + np.sign(scale - 1) / 5,
            colormaps["coolwarm"](
                temperatures.index(temperature_c) / max(len(temperatures) - 1, 1)
            ),
        )
        for process, temperature_c, scale in (conditions[trial.name] for trial in corners.trials)
    ]
    for metric in _shown(corners):
        figure, axes = _small()
        values = [trial.metrics.get(metric, math.nan) for trial in corners.trials]
        axes.scatter(
            [x for x, _ in places],
            values,
            16,
            [c for _, c in places],
            edgecolors="#555",
            linewidths=0.4,
            zorder=3,
        )
        axes.set_xticks(range(len(PROCESS_CORNERS)), PROCESS_CORNERS)
        axes.yaxis.set_major_locator(MaxNLocator(5))
        plain(axes, corners.spec.metric(metric).unit)
        _shade(axes, corners.spec.limit_on(metric), upright=False)
        yield Plot(metric, svg_of(figure))


def histograms(dies: MonteCarlo) -> Iterator[Plot]:
    for metric in _shown(dies):
        (figure, axes), values = _small(), dies.values(metric)
        bins = min(max(round(2 * math.sqrt(len(values))), 5), 40)
        axes.stairs(*np.histogram(values, bins), fill=True, color=INK, zorder=3)
        axes.axvline(dies.typical[metric], color="#e08a1e", linestyle="--", linewidth=1.2, zorder=4)
        axes.set_xlabel(dies.spec.metric(metric).unit)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        plain(axes, "Dies")
        _shade(axes, dies.spec.limit_on(metric), upright=True)
        yield Plot(metric, svg_of(figure))


def _shown(trials: Trials) -> list[str]:
    """Those with a limit first. One that does not vary needs no picture."""
    names = dict.fromkeys((*(limit.metric for limit in trials.limits), *_ALSO_SHOWN))
    found = ((name, trials.values(name)) for name in names if name in trials.typical)
    return [n for n, v in found if v and np.ptp(v) > 1e-9 * np.abs(v).max()][:_MOST_PLOTS]


def _small() -> tuple[Figure, Axes]:
    figure = Figure((3.1, 2.1))
    axes = figure.add_axes((0.22, 0.21, 0.73, 0.72))
    axes.ticklabel_format(useOffset=False)
    return figure, axes


def _shade(axes: Axes, limit: Limit | None, *, upright: bool) -> None:
    """A bound that lies far from the data stays out of the picture."""
    if limit is None:
        return
    low, high = axes.get_xlim() if upright else axes.get_ylim()
    reach = 3 * (high - low)
    near = [b for b in (limit.low, limit.high) if b is not None and low - reach < b < high + reach]
    low, high = min([low, *near]), max([high, *near])
    low, high = low - (high - low) / 12, high + (high - low) / 12
    span = axes.axvspan if upright else axes.axhspan
    for start, end in ((low, limit.low), (limit.high, high)):
        if start is not None and end is not None and start < end:
            span(start, end, color="#b3261e", alpha=0.12, linewidth=0)
    (axes.set_xlim if upright else axes.set_ylim)(low, high)
