"""Parameters are read from text, checked, and refused with their place and cause."""

import re

import pytest

from ecg2gds import cells
from ecg2gds.cells import Mos, ParameterError, UnknownNameError, miller_ota, mos_array


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("cc_pf", "20p", 20),
        ("cc_pf", "20", 20),
        ("cc_pf", "500fF", 0.5),
        ("cc_pf", " 2 pF", 2),
        ("rz_kohm", "1.5M", 1500),
        ("rz_kohm", "1meg", 1000),
        ("rz_kohm", "47kohm", 47),
        ("bias_ua", "15n", 0.015),
        ("supply_v", "1800m", 1.8),
        ("pair.l_um", "280n", 0.28),
        ("pair.w_um", "1.1m", 1100),
        ("pair.w_um", "200µm", 200),
        ("tail_ratio", "3", 3),
        ("polarity", "N", "n"),
    ],
)
def test_text_becomes_a_value_in_the_parameters_unit(name, text, value):
    assert {p.name: p.value for p in miller_ota.resolve({name: text}).parameters()}[name] == value


@pytest.mark.parametrize("ratios", ["1,4", "1:4", "[1, 4]", [1, 4], (1, 4)])
def test_a_list_may_be_written_in_several_ways(ratios):
    assert mos_array.resolve({"ratios": ratios}).ratios == (1, 4)


def test_part_of_a_group_keeps_the_designs_other_defaults():
    assert miller_ota.resolve({"pair": {"w_um": 9}}).pair == Mos(
        w_um=9, l_um=miller_ota.defaults.pair.l_um
    )


@pytest.mark.parametrize("generator", cells.list_designs().values(), ids=cells.list_designs())
def test_listed_defaults_can_be_typed_back(generator):
    typed = {p.name: p.text for p in generator.defaults.parameters()}
    assert generator.resolve(typed) == generator.defaults


@pytest.mark.parametrize(
    ("generator", "changes", "message"),
    [
        (
            miller_ota,
            {"cc_pf": "2n"},
            "miller_ota: cc_pf=2000 pF is outside its range, 0.11 to 200 pF",
        ),
        (miller_ota, {"cc_pf": "2e-12"}, "outside its range"),
        (miller_ota, {"cc_pf": float("nan")}, "outside its range"),
        (miller_ota, {"cc_pf": "2,5"}, "cc_pf='2,5' is not a number"),
        (miller_ota, {"cc_pf": "2pV"}, "is not a number"),
        (miller_ota, {"cc_pf": True}, "is not a number"),
        (miller_ota, {"pair": Mos(w_um=-1)}, "pair.w_um=-1 µm is outside"),
        (miller_ota, {"tail_ratio": 1.5}, "must be a whole number"),
        (miller_ota, {"polarity": "x"}, "polarity='x' must be n or p"),
        (
            miller_ota,
            {"oxide": "thick", "load.l_um": 0.5},
            "miller_ota/load/array: l_um=0.5 is below the 0.7",
        ),
        (miller_ota, {"pair.w_um": 1}, "miller_ota/pair/array: w_um=1 is too narrow for 4 fingers"),
        (mos_array, {"ratios": ()}, "ratios lists 0 devices"),
        (mos_array, {"ratios": (1, 1), "fingers": 2, "rows": 1}, "no common centroid"),
        (mos_array, {"size.w_um": 200, "fingers": 2}, "use more fingers"),
        (mos_array, {"guard_ring": "maybe"}, "must be true or false"),
        (cells.poly_resistor, {"r_kohm": 2, "segments": 9}, "SB.13"),
        (cells.current_mirror, {"ratios": 1}, "at least one output"),
    ],
)
def test_a_bad_value_is_refused_with_its_place_and_cause(generator, changes, message):
    with pytest.raises(ParameterError, match=re.escape(message)):
        generator(**changes)


@pytest.mark.parametrize(
    ("typed", "meant"), [("pair.w", "pair.w_um"), ("cc", "cc_pf"), ("Bias", "bias_ua")]
)
def test_an_unknown_parameter_suggests_the_nearest(typed, meant):
    with pytest.raises(UnknownNameError, match=f"Did you mean '{meant}'"):
        miller_ota(**{typed: 1})
