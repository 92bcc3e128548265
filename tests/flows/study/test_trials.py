"""Corners and Monte Carlo, on netlists whose spread is known by hand."""

import math
import re
from functools import partial

import numpy as np
import pytest

from ecg2gds.cells.netlist import Device, Netlist
from ecg2gds.flows import Testbench
from ecg2gds.flows.benches.bench import Plan
from ecg2gds.flows.benches.device_under_test import dut_of
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.flows.results.variation import MonteCarlo, Trial
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.specs.spec import Spec
from ecg2gds.flows.study.corners_and_dies import Variations
from ecg2gds.pdk.devices import MIM_CAPACITOR, NFET_03V3, POLY_RESISTOR
from ecg2gds.pdk.models import model_library

PAIRS = 40  # in each die, so that few runs give many samples


def variations(devices, surround, analysis, measure, folder, jobs=2, spec=None, **options):
    ports = tuple(dict.fromkeys(net for device in devices for net in device.nets))
    dut = dut_of(Parasitics(Netlist("block", ports, tuple(devices)), (), (), {}))
    bench = Testbench("bench", surround, analysis, measure)

    def planner(scale):
        return Plan((partial(bench.on, 3 * scale),), spec or Spec(()), ())

    return Variations(planner, dut, Simulator(jobs=jobs), Settings(), {}, folder, **options)


def passives(folder, **options):
    """Return the variations of a 1 MΩ resistor and a capacitor of about 1 pF."""
    devices = [
        Device("r", POLY_RESISTOR, ("a", "vss", "vss"), 2, 2000),
        Device("c", MIM_CAPACITOR, ("b", "vss"), 22, 22),
    ]

    def surround(circuit, supply_v):
        circuit.V("ss", "vss", 0, 0)
        for node in "ab":
            circuit.V(node, node, 0, f"dc 0 ac {supply_v}")

    def measure(v):
        return {
            "r_kohm": -v["a"][0].real / v["va"][0].real / 1e3,
            "c_pf": (-v["vb"][0] / v["b"][0]).imag / 2 / math.pi * 1e12,
            "supply_v": v["a"][0].real,
        }

    return variations(devices, surround, "ac lin 1 1 1", measure, folder, **options)


def test_corners_vary_every_axis_and_name_the_worst(tmp_path):
    spec = Spec((Limit("r_kohm", high=1100), Limit("absent_v", low=0)))
    corners = passives(tmp_path, spec=spec, keep=["ss_0C_low"]).corners()
    by_name = {trial.name: trial.metrics for trial in corners.trials}
    assert len(by_name) == 45
    assert by_name["tt_27C_nominal"] == corners.typical
    assert [by_name[f"tt_27C_{s}"]["supply_v"] for s in ("low", "high")] == pytest.approx(
        [2.7, 3.3]
    )
    assert by_name["tt_70C_nominal"]["r_kohm"] < 0.98 * by_name["tt_0C_nominal"]["r_kohm"]
    skews = {
        tuple(
            np.sign(round(by_name[f"{p}_27C_nominal"][m] / corners.typical[m] - 1, 3))
            for m in ("r_kohm", "c_pf")
        )
        for p in ("ss", "ff", "sf", "fs")
    }
    assert skews == {(1, 1), (1, -1), (-1, 1), (-1, -1)}
    assert re.fullmatch("s[sf]_0C_.*", corners.worst("r_kohm").name)
    assert corners.status == "fail"
    assert corners.misses == {"r_kohm": 18}
    assert corners.unjudged == ["absent_v"]
    assert [path.name for path in tmp_path.iterdir()] == ["ss_0C_low"]


def test_global_variation_has_the_foundrys_sigma_and_no_bias(tmp_path):
    dies = passives(tmp_path).monte_carlo(120, 3)
    capacitor = dies.distribution("c_pf")
    assert capacitor["sigma"] / capacitor["mean"] == pytest.approx(0.025, rel=0.2)
    for metric in ("c_pf", "r_kohm"):
        found = dies.distribution(metric)
        assert abs(found["mean"] - dies.typical[metric]) < 3.5 * found["sigma"] / math.sqrt(120)
    assert dies.status == "incomplete", "with no limit to judge, a yield means nothing"


def test_a_die_depends_only_on_the_seed_and_its_number(tmp_path):
    def dies(runs, seed, jobs):
        return passives(tmp_path, jobs=jobs).monte_carlo(runs, seed).trials

    assert dies(6, 1, 1) == dies(6, 1, 4) == dies(9, 1, 2)[:6]
    values = [trial.metrics["r_kohm"] for trial in (*dies(6, 1, 2), *dies(6, 2, 2))]
    assert len(set(values)) == 12


def pair_sigma(model, nets, w_um, l_um, count, source, analysis, read, folder):
    """Return the sigma of the difference within a pair.

    Each device has the node `n<number>`, on which `source` puts a source.
    """
    numbers = range(2 * PAIRS)
    devices = [
        Device(f"d{n}", model, tuple(net.format(n) for net in nets), w_um, l_um, count)
        for n in numbers
    ]

    def surround(circuit, _):
        circuit.V("ss", "vss", 0, 0)
        for n in numbers:
            source(circuit, n)

    def measure(v):
        return {f"pair{n}": read(v, 2 * n) - read(v, 2 * n + 1) for n in range(PAIRS)}

    dies = variations(devices, surround, analysis, measure, folder).monte_carlo(20, 1)
    return np.std([list(trial.metrics.values()) for trial in dies.trials])


@pytest.mark.parametrize("fingers", [1, 4])
def test_a_pairs_offset_has_the_models_own_matching_coefficient(fingers, tmp_path):
    heading = re.search(r"^\.subckt nfet_03v3 .*\n(.*)", model_library(), re.M)[1]
    a_vth, dl, dw = (
        float(re.search(rf"{n}=(\S+)", heading)[1]) for n in ("par_vth", "par_l", "par_w")
    )
    wanted_v = a_vth * 1e-6 / math.sqrt((2e-6 - dl) * (10e-6 - dw) * fingers)
    found_v = pair_sigma(
        NFET_03V3,
        ("n{}", "n{}", "vss", "vss"),
        w_um=10,
        l_um=2,
        count=fingers,
        source=lambda circuit, n: circuit.I(n, 0, f"n{n}", 1e-7),
        analysis="op",
        read=lambda v, n: v[f"n{n}"][0],
        folder=tmp_path,
    )
    assert found_v == pytest.approx(wanted_v, rel=0.08)


@pytest.mark.parametrize(
    ("model", "nets", "size_um", "percent"),
    [
        (POLY_RESISTOR, ("n{}", "vss", "vss"), (2, 50), 2.1 / 10),
        (MIM_CAPACITOR, ("n{}", "vss"), (20, 25), 1 / 3),
    ],
    ids=["resistor", "mim"],
)
def test_passives_have_the_stated_mismatch(model, nets, size_um, percent, tmp_path):
    found = pair_sigma(
        model,
        nets,
        *size_um,
        count=1,
        source=lambda circuit, n: circuit.V(n, f"n{n}", 0, "dc 0 ac 1"),
        analysis="ac lin 1 1k 1k",
        read=lambda v, n: math.log(abs(v[f"v{n}"][0])),
        folder=tmp_path,
    )
    assert found * 100 == pytest.approx(percent, rel=0.08)


def test_a_die_that_does_not_converge_fails_and_is_listed(tmp_path):
    def surround(circuit, _):
        """A source with no solution, wherever the resistor is above its typical value."""
        circuit.V("ss", "vss", 0, 0)
        circuit.I("a", 0, "a", 1e-6)
        circuit.B("x", "x", 0, v="v(a) > 1.03 && v(x) < 0.5 ? 1 : 0")

    resistor = Device("r", POLY_RESISTOR, ("a", "vss", "vss"), 2, 2000)
    spec = Spec((Limit("a_v", low=0),))
    dies = variations(
        [resistor], surround, "op", lambda v: {"a_v": v["a"][0]}, tmp_path, spec=spec
    ).monte_carlo(12, 1)
    listed = dies.to_json()["failed_to_simulate"]
    assert 0 < len(listed) < 12
    assert all("did not converge" in entry["error"] for entry in listed)
    assert (dies.yield_share, dies.status) == ((12 - len(listed)) / 12, "fail")
    assert max(dies.values("a_v")) < 1.03
    assert (tmp_path / listed[0]["name"] / "bench/ngspice.log").is_file()


@pytest.mark.parametrize(
    ("good", "runs", "interval", "status"),
    [
        (200, 200, (0.025 ** (1 / 200), 1), "pass"),
        (190, 200, (0.9100, 0.9758), "pass"),
        (189, 200, (0.9037, 0.9722), "fail"),
        (0, 10, (0, 1 - 0.025**0.1), "fail"),
    ],
)
def test_the_yield_has_an_exact_interval(good, runs, interval, status):
    passing, failing = Trial("good", {}, (), ""), Trial("bad", {}, ("x",), "")
    trials = (passing,) * good + (failing,) * (runs - good)
    dies = MonteCarlo(trials, {}, (Limit("x", 0),), Spec(()), 1)
    assert dies.yield_interval == pytest.approx(interval, abs=1e-4)
    assert dies.status == status
