"""ECG traces on ECG paper."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecg2gds.flows.benches.bench import Curve, Measurement
from ecg2gds.flows.benches.ecg import LIMB_LEADS
from ecg2gds.flows.report.plots import Plot, plain, svg_of
from ecg2gds.flows.report.styles import INK

_LARGE_S, _LARGE_MV = 0.2, 0.5  # a large square, at 25 mm/s and 10 mm/mV
_PAPER, _RULING = "#fffafa", "#f0bcbc"
_SHEETS = (
    ("recorded", "Recorded, in the nominal band", "#222"),
    ("lead", "Output over the gain", INK),
)


def ecg_plots(after: Measurement) -> Iterator[Plot]:
    leads = [name for name in (*LIMB_LEADS, "") if f"lead {name}" in after.curves]
    if leads:
        title = f"{after.record}, through the extracted layout"
        yield Plot(title, svg_of(_sheets(after.curves, leads)), wide=True)
    if "electrode" in after.curves:
        figure = Figure((11, 1.7), layout="constrained")
        axes, (time_s, volts) = figure.subplots(), after.curves["electrode"]
        axes.plot(time_s, volts * 1e3, color="#777", linewidth=0.4)
        axes.set(xlabel="Time, s", xlim=(0, time_s[-1]))
        plain(axes, "mV")
        yield Plot("What one input saw, with mains", svg_of(figure), wide=True)


def _sheets(curves: Mapping[str, Curve], leads: list[str]) -> Figure:
    """The record and the output on a sheet each, and each lead on a line of its own."""
    spans_mv = [float(np.ptp(curves[f"recorded {name}"][1])) for name in leads]
    pitch_mv = _LARGE_MV * (np.ceil(max(spans_mv) / _LARGE_MV) + 1)
    end_s, height_mv = float(curves[f"lead {leads[0]}"][0][-1]), len(leads) * pitch_mv
    rows, columns = (2, 1) if len(leads) == 1 else (1, 2)
    height_inch = 10.6 / columns * (height_mv / _LARGE_MV) / (end_s / _LARGE_S)
    figure = Figure((11, min(rows * (height_inch + 0.7), 15)), layout="constrained")
    for axes, (prefix, title, colour) in zip(figure.subplots(rows, columns), _SHEETS, strict=True):
        _rule(axes, end_s, height_mv)
        axes.set(title=title, xlabel="Time, s; a large square is 0.2 s by 0.5 mV")
        for line, name in enumerate(leads):
            recorded_mv, (time_s, mv) = curves[f"recorded {name}"][1], curves[f"{prefix} {name}"]
            middle_mv = height_mv - (line + 0.5) * pitch_mv
            shift_mv = middle_mv - (recorded_mv.max() + recorded_mv.min()) / 2
            axes.plot(
                time_s, mv - mv.mean() + recorded_mv.mean() + shift_mv, color=colour, linewidth=0.8
            )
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
