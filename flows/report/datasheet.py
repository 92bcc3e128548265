"""The datasheet: one HTML file that needs no other."""

import base64
import math
from collections.abc import Iterator, Mapping

from ecg2gds.flows.benches.operating_point import wiring_key
from ecg2gds.flows.report.ecg_paper import ecg_plots
from ecg2gds.flows.report.evidence import Evidence
from ecg2gds.flows.report.figures import ecg_rows_of, rows_of
from ecg2gds.flows.report.pages import rendered
from ecg2gds.flows.report.plots import chart_plots, drawing, response_plots
from ecg2gds.flows.report.provenance import assumptions, provenance
from ecg2gds.flows.report.spread_plots import corner_plots, histograms
from ecg2gds.flows.report.verdict import findings
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.specs.metric import MOVED_PERCENT
from ecg2gds.pdk.devices import Kind

_NOISIEST = 10


def datasheet_html(result: RunResult, evidence: Evidence, picture: bytes) -> str:
    rows, measured = rows_of(result), evidence.measurements
    with drawing():
        plots = {
            "plots": [*response_plots(measured), *chart_plots(measured, of_tests=False)],
            "ecg_plots": [*ecg_plots(evidence.after)],
            "test_plots": [*chart_plots(measured, of_tests=True)],
            "corner_plots": [*corner_plots(result.corners)] if result.corners else [],
            "histograms": [*histograms(result.monte_carlo)] if result.monte_carlo else [],
        }
    return rendered(
        "datasheet.html",
        result=result,
        evidence=evidence,
        findings=findings(result),
        picture=base64.b64encode(picture).decode(),
        rows=rows,
        ecg_rows={row.metric: row for row in ecg_rows_of(result)},
        extracted=evidence.extracted,
        moved=[
            r
            for r in rows
            if r.schematic is not None
            and r.post_layout is not None
            and result.metric(r.metric).has_moved(r.schematic, r.post_layout)
        ],
        moved_percent=MOVED_PERCENT,
        noise=_noise_shares(result.layout_cost.noise_uvrms),
        transistors=[*_transistors(evidence)],
        assumptions=[*assumptions(result, evidence)],
        provenance=provenance(result, evidence),
        **plots,
    )


def _noise_shares(noise_uvrms: Mapping[str, float]) -> list[tuple[str, float, float]]:
    sources, total = [*noise_uvrms.items()], math.hypot(*noise_uvrms.values())
    if rest := sources[_NOISIEST:]:
        sources[_NOISIEST:] = [(f"the other {len(rest)}", math.hypot(*(uv for _, uv in rest)))]
    return [(name, uv, (uv / total) ** 2 * 100) for name, uv in sources if total > 0]


def _transistors(evidence: Evidence) -> Iterator[tuple[object, ...]]:
    """Each working transistor, with its state after layout."""
    for device in evidence.schematic.devices if evidence.schematic else ():
        is_working = device.model.kind is Kind.MOSFET and device.nets[0] != device.nets[2]
        if is_working and (state := evidence.after.transistors.get(wiring_key(device, {}))):
            yield device.name.replace("__array", "").replace("__", "/"), device, state
