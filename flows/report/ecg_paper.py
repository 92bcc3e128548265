"""ECG traces on ECG paper."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecg2gds.flows.benches.bench import Curve, Measurement
from ecg2gds.flows.benches.ecg import LIMB_LEADS
from ecg2gds.flows.report.plots import Plot, style_axes, svg_of
from ecg2gds.flows.report.styles import POST_LAYOUT_COLOUR

# A large square of the paper, at 25 mm/s and 10 mm/mV.
_SQUARE_S = 0.2
_SQUARE_MV = 0.5
_PAPER_COLOUR = "#fffafa"
_GRID_COLOUR = "#f0bcbc"
# For each sheet: how the names of its curves start, its title and its colour.
_SHEETS = (
    ("recorded", "Recorded, in the nominal band", "#222"),
    ("lead", "Output, divided by the gain", POST_LAYOUT_COLOUR),
)


def ecg_plots(after: Measurement) -> Iterator[Plot]:
    """Yield the recorded and the amplified ECG, and what one input saw, if they were simulated."""
    # The lead of a single-channel front end has an empty name.
    leads = [name for name in (*LIMB_LEADS, "") if f"lead {name}" in after.curves]
    if leads:
        title = f"{after.record}, through the extracted layout"
        yield Plot(title, svg_of(_sheets(after.curves, leads)), wide=True)
    if "electrode" in after.curves:
        time_s, volts = after.curves["electrode"]
        figure = Figure((11, 1.7), layout="constrained")
        axes = figure.subplots()
        axes.plot(time_s, volts * 1e3, color="#777", linewidth=0.4)
        axes.set(xlabel="Time, s", xlim=(0, time_s[-1]))
        style_axes(axes, "mV")
        yield Plot("The voltage at one input, with mains", svg_of(figure), wide=True)


def _sheets(curves: Mapping[str, Curve], leads: list[str]) -> Figure:
    """Draw the record and the output on a sheet each, with each lead on a line of its own."""
    recorded_mv = {lead: curves[f"recorded {lead}"][1] for lead in leads}
    tallest_mv = max(float(np.ptp(samples_mv)) for samples_mv in recorded_mv.values())
    pitch_mv = _SQUARE_MV * (np.ceil(tallest_mv / _SQUARE_MV) + 1)
    height_mv = len(leads) * pitch_mv
    time_s, _ = curves[f"lead {leads[0]}"]
    end_s = float(time_s[-1])

    rows, columns = (2, 1) if len(leads) == 1 else (1, 2)
    sheet_height_inch = 10.6 / columns * (height_mv / _SQUARE_MV) / (end_s / _SQUARE_S)
    figure = Figure((11, min(rows * (sheet_height_inch + 0.7), 15)), layout="constrained")
    for axes, (prefix, title, colour) in zip(figure.subplots(rows, columns), _SHEETS, strict=True):
        _draw_paper(axes, end_s, height_mv)
        axes.set(title=title, xlabel="Time, s; a large square is 0.2 s by 0.5 mV")
        for line, (lead, record_mv) in enumerate(recorded_mv.items()):
            time_s, trace_mv = curves[f"{prefix} {lead}"]
            # The record is centred on its line, and the output is given the same mean.
            middle_mv = height_mv - (line + 0.5) * pitch_mv
            shift_mv = middle_mv - (record_mv.max() + record_mv.min()) / 2
            shown_mv = trace_mv - trace_mv.mean() + record_mv.mean() + shift_mv
            axes.plot(time_s, shown_mv, color=colour, linewidth=0.8)
            axes.text(-0.05, middle_mv, lead, ha="right", va="center", weight="bold")
    return figure


def _draw_paper(axes: Axes, end_s: float, height_mv: float) -> None:
    """Draw the grid of small and large squares."""
    for lines_per_square, line_width in ((5, 0.25), (1, 0.8)):
        style: dict[str, Any] = {"color": _GRID_COLOUR, "linewidth": line_width, "zorder": 0}
        axes.vlines(np.arange(0, end_s, _SQUARE_S / lines_per_square), 0, height_mv, **style)
        axes.hlines(np.arange(0, height_mv, _SQUARE_MV / lines_per_square), 0, end_s, **style)
    axes.set(
        xlim=(0, end_s),
        ylim=(0, height_mv),
        yticks=[],
        facecolor=_PAPER_COLOUR,
        aspect=_SQUARE_S / _SQUARE_MV,
    )
