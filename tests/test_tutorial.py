"""The tutorial of docs/own_designs.md, with its commands as they are printed."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/own_designs.md").read_text()
EXAMPLE = (ROOT / "examples/dc_coupled.py").read_text()
LIST, RUN, TAPEOUT = (
    shlex.split(line)[1:] for line in re.search(r"```sh\n(.*?)\n```", PAGE, re.S)[1].splitlines()
)


@pytest.fixture
def clone(cli):
    shutil.copytree(ROOT / "examples", "examples")
    return cli


def test_the_page_quotes_the_example_which_is_short(clone):
    assert re.search(r"```python\n(.*?)```", PAGE, re.S)[1] in EXAMPLE
    assert len(EXAMPLE.splitlines()) < 60
    assert clone(*LIST)[0] == 0


@pytest.mark.slow
def test_the_example_gets_its_datasheet_with_the_figures_of_the_page(clone):
    assert clone(*RUN)[0] == 0
    found = json.loads(Path("gds_out/dc_coupled/metrics.json").read_text())
    assert {test["status"] for test in found["ecg_tests"]} == {"pass"}
    printed = re.findall(r"^\| `(\w+)` \| ([\d.]+) \|", PAGE, re.M)
    assert len(printed) >= 5
    for metric, text in printed:
        assert found["post_layout"][metric] == pytest.approx(float(text), rel=0.02), metric
    assert "Right-leg loop" in Path("gds_out/dc_coupled/datasheet.html").read_text()


@pytest.mark.slow
def test_the_example_gets_its_die(clone, pad_pdk):
    assert clone(*TAPEOUT)[0] == 0
    manifest = json.loads(Path("gds_out/dc_coupled/die_0p5x0p5/manifest.json").read_text())
    assert manifest["checks"] == {"precheck": "pass", "lvs": "pass"}
    limits = manifest["front_ends"]["dc_coupled"]["limits"]
    assert limits["loop_margin_deg"]["status"] == "pass"
