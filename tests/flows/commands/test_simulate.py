"""A user's own layout, benches and spec."""

import json
import re
from pathlib import Path

import pytest

from ecg2gds.flows import InputError, Testbench, simulate_block
from ecg2gds.pdk.devices import MODELS, RESISTORS, SIMULATED, Kind
from tests.shared_data import needs_data, real_layout
from tests.spice_runs import simulate

ROOT = Path(__file__).parents[3]
BENCH, SPEC, _ = re.findall(
    r"```(?:python|toml)\n(.*?)```", (ROOT / "docs/own_blocks.md").read_text(), re.S
)


def run(cli, ota, *options, bench=BENCH, spec=SPEC):
    Path("bench.py").write_text(bench)
    Path("spec.toml").write_text(spec)
    return cli(
        "simulate", ota.gds, ota.spice, "--bench", "bench.py", "--spec", "spec.toml", *options
    )


def stored():
    return json.loads(next(Path("gds_out").glob("*/metrics.json")).read_text())


def test_the_example_of_the_docs_and_a_change_to_each_of_its_files(cli, ota):
    assert run(cli, ota, "--monte-carlo", 6)[0] == 0
    first = stored()
    assert first["post_layout"]["gain_db"] > 100
    assert first["post_layout"]["supply_ua"] == pytest.approx(
        first["schematic"]["supply_ua"], rel=0.01
    )
    assert 0.3 < first["monte_carlo"]["distributions"]["offset_mv"]["sigma"] < 3
    assert first["layout_cost"]["mirrored"][0]["imbalance_percent"] < 1

    assert run(cli, ota, bench=BENCH.replace("1e-6)", "2e-6)"))[0] == 1
    assert stored()["limits"]["supply_ua"]["status"] == "fail"
    assert run(cli, ota, spec=SPEC + "typo_db = { min = 0 }")[0] == 1
    assert run(cli, ota, "--corners", spec=(ROOT / "tests/formats/spec_1.toml").read_text())[0] == 0
    assert len({corner["metrics"]["gain_db"] for corner in stored()["corners"]}) == 5


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"bench": "x = 1"}, "defines no Testbench"),
        ({"bench": "def ("}, "SyntaxError"),
        ({"bench": BENCH.replace('"op", rest', '"op; shell ls", rest')}, "is not one op, ac"),
        ({"bench": BENCH.replace('v["inn"]', 'v["in"]')}, r"bench.py, line 16\): KeyError.*inn"),
        ({"spec": "supply_v = 3.3"}, "at least one entry"),
        ({"spec": SPEC + "x = 3"}, "limits.x: .*write it as"),
        ({"spec": SPEC + "x = { min = 2, max = 1 }"}, "min is above max"),
        ({"spec": SPEC + 'x = { min = "2" }'}, "limits.x.min"),
        ({"spec": SPEC.replace('"inn"', '"inm"')}, "unknown net 'inm'"),
    ],
)
def test_a_bad_bench_or_spec_is_named(files, message, cli, ota):
    status, _, err = run(cli, ota, **files)
    assert status == 2
    assert re.search(message, err.splitlines()[-1])
    assert not [*Path().glob("gds_out/*/metrics.json")]


@needs_data
def test_a_strangers_dac_gives_its_code(tmp_path):
    def code_160(circuit, supply_v):
        circuit.V("ground", "vgnd", 0, 0)
        for bit in range(8):
            circuit.V(f"bit{bit}", f"b{bit}", 0, supply_v * (160 >> bit & 1))

    bench = Testbench("code", code_160, "op", lambda v: {"code": v["out"][0] / v["b7"][0] * 256})
    dac = real_layout("r2r_dac")
    spec = {"supply_v": 3.3, "limits": {"code": {"min": 159.5, "max": 160.5}}}
    result = simulate_block(dac.gds, dac.spice, [bench], spec, out=tmp_path, monte_carlo=5)
    assert result.status == "pass"
    assert result.schematic["code"] == pytest.approx(160, abs=0.01)
    assert 0.01 < result.monte_carlo.distribution("code")["sigma"] < 0.3


@pytest.mark.parametrize(
    "model", [m for m in MODELS.values() if m not in SIMULATED], ids=lambda m: m.name
)
def test_every_recognised_device_has_a_model_typical_and_sampled(model):
    size = (
        "r_width=2u r_length=20u"
        if model.kind in RESISTORS
        else {Kind.MOSFET: "w=5u l=2u", Kind.MOS_CAPACITOR: "c_width=5u c_length=5u"}.get(
            model.kind, ""
        )
    )
    nodes = {Kind.MOSFET: "a a 0 0", Kind.PNP: "0 0 a", Kind.NPN: "a a 0 0"}.get(
        model.kind, "a" + " 0" * (len(model.kind.terminals) - 1)
    )
    line = (
        f"d1 a 0 {model.name} area=25p"
        if model.kind is Kind.DIODE
        else f"x1 {nodes} {model.name} {size}"
    )

    def admittance(**settings):
        found = simulate(
            ["v1 a 0 dc 0.7 ac 1", line],
            "ac lin 1 1k 1k",
            "i(v1)",
            further_models=frozenset([model]),
            **settings,
        )
        return abs(found["v1"][0])

    if model.name == "rm4":
        with pytest.raises(InputError, match="have no rm4"):
            admittance()
    else:
        assert 0.2 < admittance(die=(1,)) / admittance() < 5
        assert admittance() > 1e-12
