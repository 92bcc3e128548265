"""The datasheet in a browser, and the other reports of the same run."""

import csv
import hashlib
import json
import math
import re
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

from ecg2gds.flows import InputError, compare_designs, run_design
from ecg2gds.flows.report.csv_tables import metrics_csv
from ecg2gds.flows.report.summary import summary_markdown

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("studied")]
OFFLINE = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
)


@pytest.fixture
def page():
    program = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=OFFLINE)
        tab = browser.new_page(offline=True)
        problems = []

        def refuse_other_files(request):
            if not request.is_navigation_request():
                problems.append(request.url)

        tab.on("pageerror", lambda error: problems.append(error))
        tab.on("request", refuse_other_files)
        yield tab
        browser.close()
    assert not problems


def test_the_datasheet_works_alone_in_a_browser(studied, page, tmp_path):
    page.goto(shutil.copy(studied.folder / "datasheet.html", tmp_path / "alone.html").as_uri())
    canvas = page.locator("#layout[data-scale]")
    canvas.wait_for()

    def after(action):
        action()
        page.evaluate(
            "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
        )
        return canvas.evaluate("c => c.toDataURL()"), float(canvas.get_attribute("data-scale"))

    whole, scale = after(lambda: None)
    assert after(lambda: page.uncheck("input[name=Poly2]"))[0] != whole
    assert after(lambda: page.check("input[name=Poly2]"))[0] == whole
    assert after(lambda: page.click("#zoom-in"))[1] == pytest.approx(2 * scale)
    assert after(lambda: canvas.dispatch_event("wheel", {"deltaY": -1}))[1] > 2 * scale
    near = after(lambda: None)[0]
    assert after(lambda: canvas.drag_to(canvas, target_position={"x": 40, "y": 40}))[0] != near
    assert after(lambda: page.click("#zoom-fit")) == (whole, scale)

    assert page.inner_text("#verdict").split()[0] == studied.status.upper()
    assert page.locator("#verdict").bounding_box()["y"] < canvas.bounding_box()["y"]
    assert page.locator("h2").all_inner_texts() == [
        "Layout",
        "Specification",
        "Simulations",
        "Corners",
        "Monte Carlo",
        "ECG",
        "What the layout cost",
        "Operating point after layout",
        "Parameters",
        "Assumptions",
        "Provenance",
    ]
    assert "under 30" in page.inner_text("#results")
    assert "fail" in page.locator("#ecg-tests tr", has_text="range_error_percent").inner_text()
    gds_hash = hashlib.sha256((studied.folder / "two_electrode.gds").read_bytes()).hexdigest()
    assert all(
        text in page.inner_text("#provenance") for text in (gds_hash, "ngspice", "nfet_03v3")
    )
    assert "%·µm" in page.inner_text("#assumptions")
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_what_the_layout_cost(studied):
    cost = studied.layout_cost
    assert math.hypot(*cost.noise_uvrms.values()) == pytest.approx(
        studied.post_layout["noise_uvrms"], rel=0.01
    )
    assert {re.search(r"gate (\w+)", name)[1] for name in list(cost.noise_uvrms)[:4]} == {
        "inp",
        "inn",
        "diode",
    }
    main = cost.causes["f_high_hz"][0]
    assert main.parasitic.endswith("fF on diode and out")
    assert main.effect == pytest.approx(
        studied.post_layout["f_high_hz"] - studied.schematic["f_high_hz"], rel=0.3
    )
    assert "gain_db" not in cost.causes
    assert cost.mirrored[0].nets == ("inp", "inn")
    assert cost.mirrored[0].imbalance_percent < 1


def test_every_report_tells_the_same(studied):
    def rows(name):
        return list(csv.DictReader((studied.folder / name).read_text().splitlines()))

    stored = json.loads((studied.folder / "metrics.json").read_text())
    in_csv = {row["metric"]: float(row["post_layout"]) for row in rows("metrics.csv")}
    assert in_csv == stored["post_layout"]
    assert [(r["name"], r["status"]) for r in rows("corners.csv")] == [
        (c["name"], c["status"]) for c in stored["corners"]
    ]
    assert (
        sum(r["status"] == "pass" for r in rows("monte_carlo.csv")) / 12
        == stored["monte_carlo"]["yield"]
    )
    least = min(stored["corners"], key=lambda corner: corner["metrics"]["gain_5khz_db"])
    assert stored["worst_corner"]["gain_5khz_db"]["name"] == least["name"]
    # Its own offset saturates an open-loop amplifier in some dies.
    assert (stored["monte_carlo"]["status"], stored["status"]) == ("fail", "fail")
    suite = ElementTree.parse(studied.folder / "junit.xml").getroot()
    outcomes = {case.get("name"): [child.tag for child in case] for case in suite}
    assert outcomes["Monte Carlo"] == ["failure"]
    assert outcomes["ECG test: range"] == ["skipped"]
    assert outcomes["drc"] == []
    assert (studied.folder / "summary.md").read_text().startswith("## two_electrode: FAIL")


def test_a_users_text_stays_text(studied):
    odd = replace(studied, design="<b>[x](y)", post_layout={"=1+1|<i>": 1.0}, corners=None)
    assert "\n'=1+1|<i>," in metrics_csv(odd)
    assert not re.search(r"<[bi]>|\[x\]|1\|", summary_markdown(odd))


def test_one_page_compares_the_designs(studied, page, tmp_path):
    with pytest.raises(InputError, match="run a design first"):
        compare_designs(tmp_path)
    shutil.copytree(studied.folder, tmp_path / "two_electrode")
    run_design("poly_resistor", out=tmp_path)
    page.goto(compare_designs(tmp_path).as_uri())
    assert "paper: ≥ 40" in page.locator("tr", has_text="gain_5khz_db").inner_text()
    assert page.locator("tr", has_text="Verdict").inner_text().split() == [
        "Verdict",
        "pass",
        "fail",
    ]
    page.click("text=poly_resistor")
    assert page.inner_text("h1") == "poly_resistor"
