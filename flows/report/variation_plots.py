"""A metric over the corners, and its histogram over the dies."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ecg2gds.flows.report.plots import Plot, style_axes, svg_of
from ecg2gds.flows.report.styles import POST_LAYOUT_COLOUR, REFERENCE_COLOUR
from ecg2gds.flows.results.variation import Corners, MonteCarlo, Trials
from ecg2gds.flows.specs.conditions import corner_conditions
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.pdk.models import PROCESS_CORNERS

# These are plotted even if they have no limit.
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
    """Yield a scatter plot for each metric, grouped by process and coloured by temperature."""
    conditions = corner_conditions(corners.spec)
    processes = list(PROCESS_CORNERS.values())
    temperatures_c = sorted(corners.spec.temperatures_c)
    positions, colours = [], []
    for trial in corners.trials:
        process, temperature_c, supply_scale = conditions[trial.name]
        supply_shift = np.sign(supply_scale - 1) / 5  # left for a low supply, right for a high one
        positions.append(processes.index(process) + supply_shift)
        warmth = temperatures_c.index(temperature_c) / max(len(temperatures_c) - 1, 1)
        colours.append(colormaps["coolwarm"](warmth))
    for metric in _metrics_to_plot(corners):
        figure, axes = _small_figure()
        values = [trial.metrics.get(metric, math.nan) for trial in corners.trials]
        axes.scatter(
            positions, values, s=16, c=colours, edgecolors="#555", linewidths=0.4, zorder=3
        )
        axes.set_xticks(range(len(PROCESS_CORNERS)), PROCESS_CORNERS)
        axes.yaxis.set_major_locator(MaxNLocator(5))
        style_axes(axes, corners.spec.metric(metric).unit)
        if limit := corners.spec.varied_limit_on(metric):
            _shade_outside(axes, "y", limit)
        yield Plot(metric, svg_of(figure))


def histograms(dies: MonteCarlo) -> Iterator[Plot]:
    """Yield a histogram for each metric, with a dashed line at the typical die."""
    for metric in _metrics_to_plot(dies):
        figure, axes = _small_figure()
        values = dies.values(metric)
        bins = min(max(round(2 * math.sqrt(len(values))), 5), 40)
        counts, edges = np.histogram(values, bins)
        axes.stairs(counts, edges, fill=True, color=POST_LAYOUT_COLOUR, zorder=3)
        typical = dies.typical[metric]
        axes.axvline(typical, color=REFERENCE_COLOUR, linestyle="--", linewidth=1.2, zorder=4)
        axes.set_xlabel(dies.spec.metric(metric).unit)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        style_axes(axes, "Dies")
        if limit := dies.spec.varied_limit_on(metric):
            _shade_outside(axes, "x", limit)
        yield Plot(metric, svg_of(figure))


def _metrics_to_plot(trials: Trials) -> list[str]:
    """Return the metrics that are worth a plot, those with a limit first."""
    limited = [limit.metric for limit in trials.limits]
    varying = [
        metric
        for metric in dict.fromkeys([*limited, *_ALSO_SHOWN])
        if metric in trials.typical and _varies(trials.values(metric))
    ]
    return varying[:_MOST_PLOTS]


def _varies(values: list[float]) -> bool:
    """Whether the values differ by more than rounding."""
    return bool(values and np.ptp(values) > 1e-9 * np.abs(values).max())


def _small_figure() -> tuple[Figure, Axes]:
    figure = Figure((3.1, 2.1))
    axes = figure.add_axes((0.22, 0.21, 0.73, 0.72))
    axes.ticklabel_format(useOffset=False)
    return figure, axes


def _shade_outside(axes: Axes, axis: Literal["x", "y"], limit: Limit) -> None:
    """Shade what lies outside a limit. The axis grows to show a bound, unless that is far off."""
    low, high = axes.get_xlim() if axis == "x" else axes.get_ylim()
    farthest = 3 * (high - low)
    bounds = [bound for bound in (limit.low, limit.high) if bound is not None]
    near_bounds = [bound for bound in bounds if low - farthest < bound < high + farthest]
    low, high = min([low, *near_bounds]), max([high, *near_bounds])
    margin = (high - low) / 12
    low, high = low - margin, high + margin

    shade = axes.axvspan if axis == "x" else axes.axhspan
    for start, end in ((low, limit.low), (limit.high, high)):
        if start is not None and end is not None and start < end:
            shade(start, end, color="#b3261e", alpha=0.12, linewidth=0)
    if axis == "x":
        axes.set_xlim(low, high)
    else:
        axes.set_ylim(low, high)
