"""The datasheet's plots, as SVG."""

import io
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MultipleLocator

from ecg2gds.flows.simulate.bench import Chart, Measurement
from ecg2gds.flows.simulate.benches.ecg import mit_bih_208
from ecg2gds.flows.simulate.benches.noise import ECG_BAND_HZ

type Measurements = Mapping[str, Measurement]

_INK = "#14508c"
_STYLES = {
    "post_layout": {"color": _INK, "linewidth": 1.8, "label": "post-layout"},
    "schematic": {"color": "#e08a1e", "linewidth": 1.3, "linestyle": "--", "label": "schematic"},
}
_HALF_WIDTH_INCH = (5.4, 3.7)


class Plot(NamedTuple):
    title: str
    svg: str
    wide: bool = False


def plots_of(measurements: Measurements) -> Iterator[Plot]:
    if not measurements:
        return
    curves = measurements["post_layout"].curves
    # Text stays text, and the ids inside the SVG repeat from run to run.
    with rc_context({"font.size": 9, "svg.fonttype": "none", "svg.hashsalt": "ecg2gds"}):
        for index, chart in enumerate(measurements["post_layout"].charts):
            yield Plot(chart.title, _chart(chart, measurements["schematic"].charts[index]))
        if "gain" not in curves:
            return
        if "ecg_output" in curves:
            yield Plot(
                f"{mit_bih_208().name} through the extracted layout", _ecg(measurements), True
            )
        yield Plot("Bode plot", _against_frequency(measurements, gain="Gain, dB", phase="Phase, °"))
        yield Plot("Rejection", _against_frequency(measurements, cmrr="CMRR, dB", psrr="PSRR, dB"))
        yield Plot("Input noise", _noise(measurements))
        if "step" in curves:
            yield Plot("Step response of a follower", _step(measurements))
        else:
            yield Plot("DC transfer", _transfer(measurements))


def _both(axes: Axes, measurements: Measurements, curve: str, label: str, scale: float = 1) -> None:
    for subject, style in _STYLES.items():
        x, y = measurements[subject].curves[curve]
        axes.plot(x, y * scale, **style)  # type: ignore[arg-type]
    _plain(axes, label)


def _plain(axes: Axes, label: str) -> None:
    axes.set_ylabel(label)
    axes.grid(color="#e3e6ea")
    axes.spines[["top", "right"]].set_visible(False)


def _chart(after: Chart, before: Chart) -> str:
    figure = Figure(_HALF_WIDTH_INCH, layout="constrained")
    axes = figure.subplots()
    for index, (name, curve) in enumerate(after.curves.items()):
        axes.plot(
            *curve,
            color=f"C{index + 1}" if index else _INK,
            linewidth=1.8,
            label=name or "post-layout",
        )
    for index, curve in enumerate(before.curves.values()):
        axes.plot(*curve, **_STYLES["schematic"] | ({"label": ""} if index else {}))  # type: ignore[arg-type]
    axes.set(xlabel=after.x_label, yscale="log" if after.log_y else "linear")
    axes.legend(frameon=False)
    _plain(axes, after.y_label)
    return _svg(figure)


def _frequency_axis(axes: Axes, low_hz: float, high_hz: float) -> None:
    axes.set(xscale="log", xlim=(low_hz, high_hz), xlabel="Frequency, Hz")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.minorticks_off()


def _against_frequency(measurements: Measurements, **labels: str) -> str:
    figure = Figure(_HALF_WIDTH_INCH, layout="constrained")
    panels = figure.subplots(len(labels), sharex=True)
    for axes, (curve, label) in zip(panels, labels.items(), strict=True):
        _both(axes, measurements, curve, label)
    panels[0].legend(frameon=False, loc="lower left")
    _frequency_axis(panels[-1], 0.1, 1e9)
    return _svg(figure)


def _noise(measurements: Measurements) -> str:
    figure = Figure(_HALF_WIDTH_INCH, layout="constrained")
    axes = figure.subplots()
    _both(axes, measurements, "noise", "Output noise over mid-band gain, nV/√Hz", 1e9)
    axes.axvspan(*ECG_BAND_HZ, color=_INK, alpha=0.07, label="band of noise_uvrms")
    f, density = measurements["post_layout"].curves["noise"]
    shown_nv = density[(f >= 0.1) & (f <= 1e6)] * 1e9
    axes.set(yscale="log", ylim=(shown_nv.min() / 1.5, shown_nv.max() * 1.5))
    _frequency_axis(axes, 0.1, 1e6)
    axes.legend(frameon=False)
    return _svg(figure)


def _transfer(measurements: Measurements) -> str:
    figure = Figure(_HALF_WIDTH_INCH, layout="constrained")
    axes = figure.subplots()
    _both(axes, measurements, "transfer", "Output, V")
    axes.set(xlabel="Differential input", xlim=(-0.02, 0.02))
    axes.xaxis.set_major_formatter(EngFormatter("V"))
    axes.xaxis.set_major_locator(MultipleLocator(0.01))
    axes.legend(frameon=False)
    return _svg(figure)


def _step(measurements: Measurements) -> str:
    figure = Figure(_HALF_WIDTH_INCH, layout="constrained")
    axes = figure.subplots()
    _both(axes, measurements, "step", "Output, V")
    axes.set_xlabel("Time")
    axes.xaxis.set_major_formatter(EngFormatter("s"))
    axes.legend(frameon=False, loc="lower right")
    return _svg(figure)


def _ecg(measurements: Measurements) -> str:
    figure = Figure((11, 5), layout="constrained")
    traces = (
        ("ecg_record", "Record, mV", 1, "#222"),
        ("ecg_electrode", "Input with mains, mV", 1e3, "#777"),
        ("ecg_output", "Output, V", 1, _INK),
    )
    panels = figure.subplots(len(traces), sharex=True)
    for axes, (curve, label, scale, colour) in zip(panels, traces, strict=True):
        time_s, values = measurements["post_layout"].curves[curve]
        axes.plot(time_s, values * scale, color=colour, linewidth=0.4 if scale > 1 else 1.1)
        axes.set(ylabel=label, xlim=(0, np.max(time_s)), facecolor="#fffafa")
        axes.xaxis.set_minor_locator(MultipleLocator(0.2))
        axes.grid(which="both", color="#f2cfcf", linewidth=0.6)
    panels[-1].set_xlabel("Time, s")
    return _svg(figure)


def _svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    return text.getvalue()[text.getvalue().index("<svg") :]
