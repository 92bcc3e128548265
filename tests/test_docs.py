"""The examples in the docs run, and their links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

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
def test_a_python_example_runs(page):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    assert "assert_lvs_clean(" in example
    names = {"__name__": "example"}
    exec(example, names)
    for name, test in names.items():
        if name.startswith("test_"):
            test()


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
