"""ECG traces on ECG paper."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from ecg2gds.flows.report.styles import INK
from ecg2gds.flows.simulate.bench import Curve
from ecg2gds.flows.simulate.benches.ecg import LIMB_LEADS

_LARGE_S, _LARGE_MV = 0.2, 0.5  # a large square, at 25 mm/s and 10 mm/mV
_PAPER, _RULING = "#fffafa", "#f2cfcf"


def one_lead_figure(curves: Mapping[str, Curve]) -> Figure:
    figure = Figure((11, 5), layout="constrained")
    traces = (
        ("ecg_record", "Record, mV", 1, "#222"),
        ("ecg_electrode", "Input with mains, mV", 1e3, "#777"),
        ("ecg_output", "Output, V", 1, INK),
    )
    panels = figure.subplots(len(traces), sharex=True)
    for axes, (curve, label, scale, colour) in zip(panels, traces, strict=True):
        time_s, values = curves[curve]
        axes.plot(time_s, values * scale, color=colour, linewidth=0.4 if scale > 1 else 1.1)
        axes.set(ylabel=label, xlim=(0, np.max(time_s)), facecolor=_PAPER)
        axes.xaxis.set_minor_locator(MultipleLocator(_LARGE_S))
        axes.grid(which="both", color=_RULING, linewidth=0.6)
    panels[-1].set_xlabel("Time, s")
    return figure


def six_lead_figure(curves: Mapping[str, Curve]) -> Figure:
    """Two sheets side by side, each lead on a line of its own."""
    spans_mv = [float(np.ptp(curves[f"recorded {name}"][1])) for name in LIMB_LEADS]
    pitch_mv = _LARGE_MV * (np.ceil(max(spans_mv) / _LARGE_MV) + 1)
    end_s = float(curves["lead I"][0][-1])
    height_inch = 5.3 * (6 * pitch_mv / _LARGE_MV) / (end_s / _LARGE_S)
    figure = Figure((11, min(height_inch, 14) + 0.7), layout="constrained")
    sheets = (
        ("recorded", "Recorded, in the nominal band", "#222"),
        ("lead", "Output over the nominal gain", INK),
    )
    for axes, (prefix, title, colour) in zip(figure.subplots(1, 2), sheets, strict=True):
        _rule(axes, end_s, 6 * pitch_mv)
        axes.set(title=title, xlabel="Time, s; a large square is 0.2 s by 0.5 mV")
        for line, name in enumerate(LIMB_LEADS):
            recorded_mv, (time_s, values_mv) = (
                curves[f"recorded {name}"][1],
                curves[f"{prefix} {name}"],
            )
            middle_mv = (5.5 - line) * pitch_mv
            shift_mv = middle_mv - (recorded_mv.max() + recorded_mv.min()) / 2
            axes.plot(time_s, values_mv + shift_mv, color=colour, linewidth=0.8)
            axes.text(-0.05, middle_mv, name, ha="right", va="center", weight="bold")
    return figure


def _rule(axes: Axes, end_s: float, height_mv: float) -> None:
    for parts, width in ((5, 0.25), (1, 0.8)):
        style = {"color": _RULING, "linewidth": width, "zorder": 0}
        axes.vlines(np.arange(0, end_s, _LARGE_S / parts), 0, height_mv, **style)  # type: ignore[arg-type]
        axes.hlines(np.arange(0, height_mv, _LARGE_MV / parts), 0, end_s, **style)  # type: ignore[arg-type]
    axes.set(
        xlim=(0, end_s),
        ylim=(0, height_mv),
        yticks=[],
        facecolor=_PAPER,
        aspect=_LARGE_S / _LARGE_MV,
    )
