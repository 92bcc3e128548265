"""Users' own designs through the whole flow."""

import json
import subprocess
import warnings
from dataclasses import replace
from pathlib import Path

import pytest

from ecg2gds.flows import (
    CommittedLayoutWarning,
    Design,
    InputError,
    Limit,
    Metric,
    Status,
    Testbench,
    build_design,
    load_design,
    run_design,
    simulate_block,
    size_design,
)
from ecg2gds.flows.simulate.ngspice import Ngspice
from tests.own_designs import PLAIN, WITH_ROLES, saved

PINS_SPEC = Path(__file__).parents[2] / "formats/spec_1_pins.toml"
FRONT_END_METRICS = {
    *("gain_db", "f_low_hz", "f_high_hz", "cmrr_db", "psrr_db", "noise_uvrms", "nef", "power_uw"),
    *("input_impedance_mohm", "thd_percent", "output_min_v", "output_max_v", "area_um2"),
    *("electrode_offset_mv", "ecg_correlation"),
}


def stored(name="student_amp"):
    return json.loads(Path("gds_out", name, "metrics.json").read_text())


def test_a_plain_generator_is_checked_extracted_and_reported_without_ngspice(cli, monkeypatch):
    monkeypatch.setattr(Ngspice, "__init__", lambda *_: pytest.fail("ngspice was started"))
    status, out, _ = cli("run", saved(PLAIN))
    assert status == 0
    assert "it was not simulated" in out
    assert stored()["checks"] == {"drc": "pass", "lvs": "pass"}
    assert stored()["post_layout"].keys() == {"width_um", "height_um", "area_um2"}
    assert "\nR1 " in Path("gds_out/student_amp/student_amp.pex.spice").read_text()
    page = Path("gds_out/student_amp/datasheet.html").read_text()
    assert "No bench was run" in page
    assert "&lt;first&gt;" in page

    Path("spec.toml").write_text("[limits]\narea_um2 = { max = 10 }")
    assert cli("run", "amp.py", "--spec", "spec.toml")[0] == 1
    Path("spec.toml").write_text("[limits]\ngain_db = { min = 0 }")
    assert cli("run", "amp.py", "--spec", "spec.toml")[0] == 1  # Nothing measures it.
    Path("spec.toml").write_text("supply_v = 5")
    status, out, _ = cli("run", "amp.py", "--spec", "spec.toml")
    assert (status, stored()["checks"]["lvs"]) == (1, "fail")  # Its oxide is for 3.3 V.


@pytest.mark.slow
def test_the_cache_notices_a_change_to_the_file_and_to_what_it_imports(cli):
    saved("WIDTH = 80", "sizes.py")
    text = "import sizes\n" + PLAIN.replace("size=p.pair", "size={'w_um': sizes.WIDTH}")

    def run():
        status, _, log = cli("run", "amp.py")
        assert status == 0
        return stored()["post_layout"]["area_um2"], "nothing has changed" in log

    saved(text)
    first_um2, _ = run()
    assert run() == (first_um2, True)
    saved("WIDTH = 40", "sizes.py")
    smaller_um2, was_cached = run()
    assert smaller_um2 < first_um2
    assert not was_cached
    saved(text.replace("<first>", "second"))
    assert run() == (smaller_um2, False)
    assert "second amplifier" in Path("gds_out/student_amp/datasheet.html").read_text()


@pytest.mark.slow
def test_the_roles_of_pins_give_every_metric_the_ecg_corners_and_dies(cli):
    assert cli("run", saved(WITH_ROLES), "--corners", "--monte-carlo", 3)[0] == 0
    found = stored()
    assert found["post_layout"].keys() >= FRONT_END_METRICS
    assert found["post_layout"]["supply_current_ua"] == pytest.approx(4, rel=0.01)
    assert found["limits"].keys() == {"gain_db", "ecg_correlation", "ecg_beats_lost"}
    assert len(found["ecg_tests"]) == 7
    assert len({corner["metrics"]["gain_db"] for corner in found["corners"]}) == 5
    assert found["monte_carlo"]["distributions"]["gain_db"]["sigma"] > 0
    page = Path("gds_out/student_amp/datasheet.html").read_text()
    assert "4 µA out of sink" in page
    assert "no feedback loop was named or found" in page

    assert cli("run", saved(WITH_ROLES.replace("low=35", "low=75")))[0] == 1
    before = stored()
    status, _, error = cli("run", saved(WITH_ROLES.replace('"sink": 4', '"sink": 0')))
    assert (status, stored()) == (2, before)
    assert "does not amplify" in error


@pytest.mark.slow
def test_a_layout_a_netlist_and_roles_give_the_figures_of_the_library_design(
    cli, amplifier, studied
):
    status, _, _ = cli("simulate", amplifier.gds, amplifier.spice, "--spec", PINS_SPEC)
    assert status == 0
    (folder,) = Path("gds_out").glob("[!.]*")
    found = stored(folder.name)
    assert found["post_layout"].keys() == studied.post_layout.keys()
    for metric in FRONT_END_METRICS:
        assert found["post_layout"][metric] == pytest.approx(studied.post_layout[metric], rel=0.02)
    assert found["metrics"]["ecg_beats"]["better"] == "higher"
    page = (folder / "datasheet.html").read_text()
    assert "take its electrodes in the other order" in page
    assert "Heartbeats in &lt;the&gt; record" in page


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"supply_v": 1.8}, r"one bench or more, or a spec whose \[pins\]"),
        ({"pins": {"electrodes": "inp inn", "bias_ua": {"bias": 2}}}, "needs supply_v"),
        ({"pins": {"electrodes": ["inp", "inn"], "bias": "bias"}}, "each bias pin with its curr"),
        ({"pins": {"electrode": ["inp", "inn"]}}, "pins.electrode: no such key"),
        ({"pins": {"electrodes": 2}}, "pins.electrodes: "),
        ({"metrics": {"x": {"better": "more"}}}, "metrics.x.better: "),
        ({"hints": {"gain": -1}}, "gain must be a positive number"),
    ],
)
def test_a_spec_with_bad_roles_is_refused(amplifier, tmp_path, spec, message):
    with pytest.raises(InputError, match=message):
        simulate_block(amplifier.gds, amplifier.spice, spec=spec, out=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_declared_metric_has_its_unit_meaning_and_direction(tmp_path):
    def design(test_v, better):
        def surround(circuit, _supply_v):
            circuit.V("a", "a", 0, test_v)
            circuit.V("b", "b", 0, 0)
            circuit.V("sub", "sub", 0, 0)

        # By its name alone, this would be a distortion, of which less is better.
        bench = Testbench("dc", surround, "op", lambda v: {"x_percent": v["vb#branch"][0] * 1e9})
        metric = Metric("x_percent", "nA", "Current through it", better)
        return Design(load_design("poly_resistor").generator, benches=[bench], metrics=[metric])

    first = run_design(design(1, "higher"), out=tmp_path / "first")
    assert "x_percent,nA," in (first.folder / "metrics.csv").read_text()
    assert "Current through it" in (first.folder / "datasheet.html").read_text()
    options = {"out": tmp_path / "first", "baseline": tmp_path / "baseline.json"}
    (first.folder / "metrics.json").rename(options["baseline"])
    assert run_design(design(2, "higher"), **options).status is Status.PASS
    assert run_design(design(0.5, "higher"), **options).status is Status.FAIL
    assert run_design(replace(design(2, "higher"), metrics=[]), **options).status is Status.FAIL


@pytest.mark.slow
def test_a_users_design_is_sized(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    design = replace(load_design(saved(WITH_ROLES)), limits=[Limit("gain_db", low=46)])
    search = {"pair.l_um": {"min": 0.5, "max": 4}, "load.l_um": {"min": 1, "max": 8}}
    result = size_design(design, {"search": search}, minimise="area", budget=120)
    assert result.status is Status.PASS
    assert 46 <= result.run.post_layout["gain_db"] < 47
    assert result.config == Path("gds_out/student_amp/sized/student_amp.toml")


def test_replacing_a_committed_layout_is_never_silent(cli):
    def git(*arguments):
        identity = ("-c", "user.name=test", "-c", "user.email=test@example.org")
        subprocess.run(["git", *identity, *arguments], check=True, capture_output=True)

    gds = Path("gds_out/diode/diode.gds")
    assert cli("build", "diode", "--set", "w_um=3")[2] == ""
    assert cli("build", "diode")[2] == ""  # It is not committed yet.
    git("init")
    git("add", gds)
    git("commit", "-m", "Add the layout")
    committed = gds.read_bytes()
    assert cli("build", "diode")[2] == ""

    with warnings.catch_warnings():
        warnings.simplefilter("error", CommittedLayoutWarning)
        with pytest.raises(CommittedLayoutWarning):
            build_design("diode", {"w_um": 3})
    assert gds.read_bytes() == committed

    status, _, log = cli("run", "diode", "--set", "w_um=3")
    assert status == 0
    assert "committed to git" in log.splitlines()[-1]
    assert "git restore gds_out/diode" in log
