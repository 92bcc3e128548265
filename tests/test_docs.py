"""The examples in the docs run, and their links lead somewhere."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from ecg2gds.cells import list_designs
from ecg2gds.flows import layout_netlist
from tests.layouts import Sketch

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_links_lead_to_files_and_the_readme_lists_every_page():
    links = {
        (page, link) for page in PAGES for link in re.findall(r"\]\(([^)#]+)\)", page.read_text())
    }
    assert not [(page.name, link) for page, link in links if not (page.parent / link).exists()]
    assert {ROOT / link for page, link in links if page == PAGES[0]} >= set(PAGES[1:])


@pytest.mark.parametrize("page", ["cells.md", "ci.md"])
def test_a_python_example_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    assert "assert_lvs_clean(" in example
    assert len(example.splitlines()) < 40
    names = {"__name__": "example"}
    exec(example, names)
    for name, test in names.items():
        if name.startswith("test_"):
            test()


def test_every_cell_has_its_picture():
    pages = "".join(page.read_text() for page in PAGES)
    pictures = set(re.findall(r'src="(?:docs/)?images/(\w+)\.png"', pages))
    assert (
        pictures == {path.stem for path in (ROOT / "docs/images").iterdir()} >= set(list_designs())
    )


def test_the_options_example_lays_out(tmp_path):
    (example,) = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/layout.md").read_text(), re.DOTALL)
    result = layout_netlist(ROOT / "tests/formats/ota.spice", tomllib.loads(example), out=tmp_path)
    assert (result.status, result.width_um) == ("pass", 90)


@pytest.mark.slow
def test_the_workflows_commands_pass_a_good_block_and_fail_a_bad_one(ota, tmp_path):
    steps = yaml.safe_load((ROOT / "docs/verify.yml").read_text())["jobs"]["verify"]["steps"]
    commands = [step["run"] for step in steps if step.get("run", "").startswith("ecg2gds")]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def statuses(layout):
        variables = os.environ | {"PATH": path, "LAYOUT": str(layout), "NETLIST": str(ota.spice)}
        return [
            subprocess.run(["sh", "-c", c], cwd=tmp_path, env=variables).returncode
            for c in commands
        ]

    assert statuses(ota.gds) == [0, 0, 0]
    assert {"drc.xml", "lvs.xml", "block.pex.spice"} <= {
        p.name for p in (tmp_path / "reports").iterdir()
    }
    assert statuses(Sketch(ota.gds).rename(inp="inn", inn="inp").save(tmp_path / "t.gds")) == [
        0,
        1,
        1,
    ]
