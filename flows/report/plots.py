"""The datasheet's plots of what the benches measured, as SVG."""

import io
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogFormatter, MaxNLocator

from ecg2gds.flows.benches.bench import Chart, Measurement
from ecg2gds.flows.report.styles import POST_LAYOUT_COLOUR, REFERENCE_COLOUR

type Measurements = Mapping[str, Measurement]  # under `schematic` and `post_layout`, or empty

_LINE_STYLES: dict[str, dict[str, Any]] = {
    "post_layout": {"color": POST_LAYOUT_COLOUR, "linewidth": 1.8, "label": "post-layout"},
    "schematic": {
        "color": REFERENCE_COLOUR,
        "linewidth": 1.3,
        "linestyle": "--",
        "label": "schematic",
    },
}
_HALF_PAGE_INCH = (5.4, 3.7)
_MOST_UNCROWDED_CURVES = 4


class Plot(NamedTuple):
    """A finished plot. A `wide` one takes the whole width of the page."""

    title: str
    svg: str
    wide: bool = False


def drawing() -> AbstractContextManager[None]:
    """Return the context to draw in, in which text stays text and SVG ids repeat between runs."""
    return rc_context(
        {
            "font.size": 9,
            "svg.fonttype": "none",
            "svg.hashsalt": "ecg2gds",
            "text.parse_math": False,
            "axes.formatter.use_mathtext": False,
        }
    )


def svg_of(figure: Figure) -> str:
    """Return a figure as an `<svg>` element, without the date or other metadata."""
    file = io.StringIO()
    no_metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"), None)
    figure.savefig(file, format="svg", metadata=no_metadata)
    text = file.getvalue()
    return text[text.index("<svg") :]


def style_axes(axes: Axes, y_label: str) -> None:
    """Give axes their label and the look that all plots share."""
    axes.set_ylabel(y_label)
    axes.grid(color="#e3e6ea")
    axes.spines[["top", "right"]].set_visible(False)


def response_plots(measurements: Measurements) -> Iterator[Plot]:
    """Yield the standard plots of an amplifier, for those of its curves that were measured."""
    curves = measurements["post_layout"].curves if measurements else {}
    if "gain" in curves:
        bode = {"gain": "Gain, dB", "phase": "Phase, °"}
        rejection = {"cmrr": "CMRR, dB", "psrr": "PSRR, dB"}
        yield Plot("Bode plot", _spectra_svg(measurements, bode))
        yield Plot("CMRR and PSRR", _spectra_svg(measurements, rejection))
    if "noise" in curves:
        yield Plot("Input noise", _noise_svg(measurements))
    if "step" in curves:
        yield Plot("Step response of a follower", _step_svg(measurements))
    elif "transfer" in curves:
        yield Plot("DC transfer", _transfer_svg(measurements))


def chart_plots(measurements: Measurements, *, of_tests: bool) -> Iterator[Plot]:
    """Yield the charts of the ECG tests, or else those of the other benches.

    The other benches' charts also show the schematic's curves.
    """
    if not measurements:
        return
    for chart in measurements["post_layout"].charts:
        if chart.is_ecg_test == of_tests:
            before = None if of_tests else _chart_titled(chart.title, measurements["schematic"])
            yield Plot(chart.title, _chart_svg(chart, before))


def plots_of(charts: Iterable[Chart]) -> list[Plot]:
    """Plot charts that have no counterpart before layout."""
    return [Plot(chart.title, _chart_svg(chart, None)) for chart in charts]


def _chart_titled(title: str, measurement: Measurement) -> Chart | None:
    return next((chart for chart in measurement.charts if chart.title == title), None)


def _chart_svg(after: Chart, before: Chart | None) -> str:
    figure, axes = _half_page()
    for index, (label, (x, y)) in enumerate(after.curves.items()):
        colour = POST_LAYOUT_COLOUR if index == 0 else f"C{index + 1}"  # C1 is the schematic's.
        axes.plot(x, y, color=colour, linewidth=1.8, label=label or "post-layout")
    is_crowded = len(after.curves) > _MOST_UNCROWDED_CURVES
    if before and not is_crowded:
        style = _LINE_STYLES["schematic"]
        for x, y in before.curves.values():
            axes.plot(x, y, **style)
            style = style | {"label": ""}  # One entry in the legend stands for all of them.
    axes.set(xlabel=after.x_label)
    if after.log_y:
        _log_y_axis(axes)
    if after.log_x:
        sweeps_hz = [x for x, _ in after.curves.values()]
        frequency_hz = sweeps_hz[0] if sweeps_hz else np.array([1, 10])
        _frequency_axis(axes, max(frequency_hz[0], 0.01), frequency_hz[-1])
    if is_crowded:
        figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=7)
    else:
        axes.legend(frameon=False)
    style_axes(axes, after.y_label)
    return svg_of(figure)


def _spectra_svg(measurements: Measurements, y_labels: Mapping[str, str]) -> str:
    """Draw a panel for each of the named curves, over one frequency axis."""
    figure = Figure(_HALF_PAGE_INCH, layout="constrained")
    panels = figure.subplots(len(y_labels), sharex=True)
    for axes, (curve, y_label) in zip(panels, y_labels.items(), strict=True):
        _plot_both(axes, measurements, curve, y_label)
    panels[0].legend(frameon=False)
    frequency_hz, _ = measurements["post_layout"].curves["gain"]
    highest_hz = frequency_hz[-1]
    lowest_hz = 0.01 if highest_hz < 1e6 else 0.1
    _frequency_axis(panels[-1], lowest_hz, highest_hz)
    for axes in panels:
        _fit_y_to_view(axes)
    return svg_of(figure)


def _noise_svg(measurements: Measurements) -> str:
    figure, axes = _half_page()
    _plot_both(axes, measurements, "noise", "Output noise over mid-band gain, nV/√Hz", scale=1e9)
    curves = measurements["post_layout"].curves
    band_hz, _ = curves["noise_band"]
    axes.axvspan(*band_hz, color=POST_LAYOUT_COLOUR, alpha=0.07, label="band of noise_uvrms")
    frequency_hz, density = curves["noise"]
    lowest_hz, highest_hz = 0.1, min(frequency_hz[-1], 1e6)
    shown_nv = density[(frequency_hz >= lowest_hz) & (frequency_hz <= highest_hz)] * 1e9
    _log_y_axis(axes)
    axes.set(ylim=(shown_nv.min() / 1.5, shown_nv.max() * 1.5))
    _frequency_axis(axes, lowest_hz, highest_hz)
    axes.legend(frameon=False)
    return svg_of(figure)


def _transfer_svg(measurements: Measurements) -> str:
    figure, axes = _half_page()
    _plot_both(axes, measurements, "transfer", "Output, V")
    input_v, _ = measurements["post_layout"].curves["transfer"]
    # An open-loop amplifier is swept to 50 mV, and all that matters is near the middle.
    shown_v = input_v[-1] if input_v[-1] > 0.06 else min(input_v[-1], 0.02)
    axes.set(xlabel="Differential input", xlim=(-shown_v, shown_v))
    axes.xaxis.set_major_formatter(EngFormatter("V"))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.legend(frameon=False)
    return svg_of(figure)


def _step_svg(measurements: Measurements) -> str:
    figure, axes = _half_page()
    _plot_both(axes, measurements, "step", "Output, V")
    axes.set_xlabel("Time")
    axes.xaxis.set_major_formatter(EngFormatter("s"))
    axes.legend(frameon=False, loc="lower right")
    return svg_of(figure)


def _half_page() -> tuple[Figure, Axes]:
    figure = Figure(_HALF_PAGE_INCH, layout="constrained")
    return figure, figure.subplots()


def _plot_both(
    axes: Axes, measurements: Measurements, curve: str, y_label: str, scale: float = 1
) -> None:
    """Plot one curve of both the layout and the schematic."""
    for netlist, style in _LINE_STYLES.items():
        x, y = measurements[netlist].curves[curve]
        axes.plot(x, y * scale, **style)
    style_axes(axes, y_label)


def _log_y_axis(axes: Axes) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(LogFormatter())


def _frequency_axis(axes: Axes, low_hz: float, high_hz: float) -> None:
    axes.set(xscale="log", xlim=(low_hz, high_hz), xlabel="Frequency, Hz")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.minorticks_off()


def _fit_y_to_view(axes: Axes) -> None:
    """Scale the y axis to the parts of the curves that lie within the x axis."""
    left, right = axes.get_xlim()
    x, y = np.concatenate([np.asarray(line.get_xydata()) for line in axes.lines]).T
    shown = y[(x >= left) & (x <= right)]
    margin = np.ptp(shown) / 20
    axes.set_ylim(shown.min() - margin - 0.1, shown.max() + margin + 0.1)
