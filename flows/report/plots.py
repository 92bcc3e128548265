"""The datasheet's plots, as SVG."""

import io
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogFormatter, MaxNLocator

from ecg2gds.flows.benches.bench import Chart, Measurement
from ecg2gds.flows.report.styles import INK

type Measurements = Mapping[str, Measurement]

_STYLES = {
    "post_layout": {"color": INK, "linewidth": 1.8, "label": "post-layout"},
    "schematic": {"color": "#e08a1e", "linewidth": 1.3, "linestyle": "--", "label": "schematic"},
}
_HALF_WIDTH_INCH = (5.4, 3.7)


class Plot(NamedTuple):
    title: str
    svg: str
    wide: bool = False


def drawing() -> AbstractContextManager[None]:
    """Text stays text, and the ids inside the SVG repeat from run to run."""
    return rc_context(
        {
            "font.size": 9,
            "svg.fonttype": "none",
            "svg.hashsalt": "ecg2gds",
            "text.parse_math": False,
            "axes.formatter.use_mathtext": False,
        }
    )


def response_plots(measurements: Measurements) -> Iterator[Plot]:
    curves = measurements["post_layout"].curves if measurements else {}
    if "gain" in curves:
        yield Plot("Bode plot", _against_frequency(measurements, gain="Gain, dB", phase="Phase, °"))
        yield Plot(
            "CMRR and PSRR", _against_frequency(measurements, cmrr="CMRR, dB", psrr="PSRR, dB")
        )
    if "noise" in curves:
        yield Plot("Input noise", _noise(measurements))
    if "step" in curves:
        yield Plot("Step response of a follower", _step(measurements))
    elif "transfer" in curves:
        yield Plot("DC transfer", _transfer(measurements))


def chart_plots(measurements: Measurements, *, of_tests: bool) -> Iterator[Plot]:
    for chart in measurements["post_layout"].charts if measurements else ():
        if chart.is_ecg_test == of_tests:
            before = (c for c in measurements["schematic"].charts if c.title == chart.title)
            yield Plot(chart.title, _chart(chart, None if of_tests else next(before, None)))


def _both(axes: Axes, measurements: Measurements, curve: str, label: str, scale: float = 1) -> None:
    for subject, style in _STYLES.items():
        x, y = measurements[subject].curves[curve]
        axes.plot(x, y * scale, **style)  # type: ignore[arg-type]
    plain(axes, label)


def plain(axes: Axes, label: str) -> None:
    axes.set_ylabel(label)
    axes.grid(color="#e3e6ea")
    axes.spines[["top", "right"]].set_visible(False)


def _chart(after: Chart, before: Chart | None) -> str:
    figure = Figure(_HALF_WIDTH_INCH, layout="constrained")
    axes = figure.subplots()
    for index, (name, curve) in enumerate(after.curves.items()):
        axes.plot(
            *curve,
            color=f"C{index + 1}" if index else INK,
            linewidth=1.8,
            label=name or "post-layout",
        )
    is_crowded = len(after.curves) > 4
    for index, curve in enumerate(() if is_crowded or not before else before.curves.values()):
        axes.plot(*curve, **_STYLES["schematic"] | ({"label": ""} if index else {}))  # type: ignore[arg-type]
    axes.set(xlabel=after.x_label)
    if after.log_y:
        _log_axis(axes)
    if after.log_x:
        f = next(iter(after.curves.values()), (np.array([1, 10]),))[0]
        _frequency_axis(axes, max(f[0], 0.01), f[-1])
    if is_crowded:
        figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=7)
    else:
        axes.legend(frameon=False)
    plain(axes, after.y_label)
    return svg_of(figure)


def _log_axis(axes: Axes) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(LogFormatter())


def _frequency_axis(axes: Axes, low_hz: float, high_hz: float) -> None:
    axes.set(xscale="log", xlim=(low_hz, high_hz), xlabel="Frequency, Hz")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.minorticks_off()


def _against_frequency(measurements: Measurements, **labels: str) -> str:
    figure = Figure(_HALF_WIDTH_INCH, layout="constrained")
    panels = figure.subplots(len(labels), sharex=True)
    for axes, (curve, label) in zip(panels, labels.items(), strict=True):
        _both(axes, measurements, curve, label)
    panels[0].legend(frameon=False)
    highest_hz = measurements["post_layout"].curves["gain"][0][-1]
    _frequency_axis(panels[-1], 0.01 if highest_hz < 1e6 else 0.1, highest_hz)
    for axes in panels:
        _fit_to_view(axes)
    return svg_of(figure)


def _fit_to_view(axes: Axes) -> None:
    low, high = axes.get_xlim()
    lines = (np.asarray(line.get_xydata()) for line in axes.lines)
    shown = np.concatenate([xy[(xy[:, 0] >= low) & (xy[:, 0] <= high), 1] for xy in lines])
    axes.set_ylim(shown.min() - np.ptp(shown) / 20 - 0.1, shown.max() + np.ptp(shown) / 20 + 0.1)


def _noise(measurements: Measurements) -> str:
    figure = Figure(_HALF_WIDTH_INCH, layout="constrained")
    axes = figure.subplots()
    _both(axes, measurements, "noise", "Output noise over mid-band gain, nV/√Hz", 1e9)
    axes.axvspan(
        *measurements["post_layout"].curves["noise_band"][0],
        color=INK,
        alpha=0.07,
        label="band of noise_uvrms",
    )
    f, density = measurements["post_layout"].curves["noise"]
    shown_nv = density[(f >= 0.1) & (f <= 1e6)] * 1e9
    _log_axis(axes)
    axes.set(ylim=(shown_nv.min() / 1.5, shown_nv.max() * 1.5))
    _frequency_axis(axes, 0.1, min(f[-1], 1e6))
    axes.legend(frameon=False)
    return svg_of(figure)


def _transfer(measurements: Measurements) -> str:
    figure = Figure(_HALF_WIDTH_INCH, layout="constrained")
    axes = figure.subplots()
    _both(axes, measurements, "transfer", "Output, V")
    reach_v = min(measurements["post_layout"].curves["transfer"][0][-1], 0.02)
    axes.set(xlabel="Differential input", xlim=(-reach_v, reach_v))
    axes.xaxis.set_major_formatter(EngFormatter("V"))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.legend(frameon=False)
    return svg_of(figure)


def _step(measurements: Measurements) -> str:
    figure = Figure(_HALF_WIDTH_INCH, layout="constrained")
    axes = figure.subplots()
    _both(axes, measurements, "step", "Output, V")
    axes.set_xlabel("Time")
    axes.xaxis.set_major_formatter(EngFormatter("s"))
    axes.legend(frameon=False, loc="lower right")
    return svg_of(figure)


def svg_of(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    return text.getvalue()[text.getvalue().index("<svg") :]
