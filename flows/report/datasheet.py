"""The datasheet: one HTML file that needs no other."""

import base64
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import NamedTuple

from ecg2gds.cells.netlist import Device
from ecg2gds.flows.benches.bench import TransistorState
from ecg2gds.flows.benches.operating_point import wiring_key
from ecg2gds.flows.report.assumptions import assumptions
from ecg2gds.flows.report.ecg_paper import ecg_plots
from ecg2gds.flows.report.evidence import Evidence
from ecg2gds.flows.report.figures import Row, ecg_rows_of, rows_of
from ecg2gds.flows.report.pages import rendered
from ecg2gds.flows.report.plots import chart_plots, drawing, plots_of, response_plots
from ecg2gds.flows.report.provenance import provenance
from ecg2gds.flows.report.variation_plots import corner_plots, histograms
from ecg2gds.flows.report.verdict import verdict_lines
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.specs.metric import MOVED_PERCENT
from ecg2gds.pdk.devices import Kind

_MOST_NOISE_SOURCES = 10


class _NoiseShare(NamedTuple):
    """One source's noise, and its share of the total noise power."""

    source: str
    uvrms: float
    percent: float


def datasheet_html(result: RunResult, evidence: Evidence, picture: bytes) -> str:
    """Return a run's datasheet. `picture` is the layout as a PNG."""
    rows = rows_of(result)
    measured = evidence.measurements
    stress_tests = result.stress.tests if result.stress else ()
    with drawing():
        plots = {
            "plots": [*response_plots(measured), *chart_plots(measured, of_tests=False)],
            "ecg_plots": list(ecg_plots(evidence.after)),
            "test_plots": list(chart_plots(measured, of_tests=True)),
            "stress_plots": plots_of(chart for test in stress_tests for chart in test.charts),
            "corner_plots": list(corner_plots(result.corners)) if result.corners else [],
            "histograms": list(histograms(result.monte_carlo)) if result.monte_carlo else [],
        }
    return rendered(
        "datasheet.html",
        result=result,
        evidence=evidence,
        verdict_lines=verdict_lines(result),
        marks=[asdict(mark) for test in stress_tests for mark in test.marks],
        picture=base64.b64encode(picture).decode(),
        rows=rows,
        ecg_rows={row.metric: row for row in ecg_rows_of(result)},
        extracted=evidence.extracted,
        moved=[row for row in rows if _has_moved(row, result)],
        moved_percent=MOVED_PERCENT,
        noise=_noise_shares(result.layout_cost.noise_uvrms),
        transistors=list(_transistors(evidence)),
        assumptions=list(assumptions(result, evidence)),
        provenance=provenance(result, evidence),
        **plots,
    )


def _has_moved(row: Row, result: RunResult) -> bool:
    if row.schematic is None or row.post_layout is None:
        return False
    return result.metric(row.metric).has_moved(row.schematic, row.post_layout)


def _noise_shares(noise_uvrms: Mapping[str, float]) -> list[_NoiseShare]:
    """Return the largest sources of noise, and then all the others as one."""
    total_uvrms = math.hypot(*noise_uvrms.values())
    if not total_uvrms > 0:
        return []
    sources = list(noise_uvrms.items())
    shown, others = sources[:_MOST_NOISE_SOURCES], sources[_MOST_NOISE_SOURCES:]
    if others:
        others_uvrms = math.hypot(*(uvrms for _, uvrms in others))
        shown.append((f"the other {len(others)}", others_uvrms))
    return [_NoiseShare(name, uvrms, (uvrms / total_uvrms) ** 2 * 100) for name, uvrms in shown]


def _transistors(evidence: Evidence) -> Iterator[tuple[str, Device, TransistorState]]:
    """Yield each transistor of the schematic, with its path and its state after layout."""
    if evidence.schematic is None:
        return
    for device in evidence.schematic.devices:
        if device.model.kind is not Kind.MOSFET:
            continue
        drain, _gate, source, _bulk = device.nets
        is_dummy = drain == source
        state = evidence.after.transistors.get(wiring_key(device, {}))
        if state and not is_dummy:
            yield device.name.replace("__array", "").replace("__", "/"), device, state
