"""The front ends' own benches: against hand values, and on broken designs."""

import math

import numpy as np
import pytest
import wfdb

from ecg2gds.flows import InputError
from ecg2gds.flows.benches.loops import margin_deg
from ecg2gds.flows.benches.switching import clock_gaps_ns, fit_settling
from ecg2gds.flows.ecg.ecg_file import EcgFile
from ecg2gds.flows.ecg.records import Record, limb_leads, one_lead
from tests.spice_runs import schematic_metrics

S = 2j * np.pi * np.logspace(-3, 9, 600)


@pytest.mark.parametrize(
    ("loop_gain", "expected_deg"),
    [
        (1e4 / (1 + S), 90),
        (1e4 / (1 + S) / (1 + S / 1e4), 51.8),
        (-1e4 / (1 - S), 90),  # a pole on the right, which the loop holds
        (1e4 / (1 + S) / (1 + S / 1e3) ** 2, -36.9),
    ],
)
def test_the_margin_of_a_known_loop(loop_gain, expected_deg):
    assert margin_deg(loop_gain) == pytest.approx(expected_deg, abs=0.5)


def test_a_loop_that_never_reaches_unity_or_feeds_back_positively_has_no_margin():
    assert math.isnan(margin_deg(0.5 / (1 + S)))
    assert margin_deg(-1e4 / (1 + S)) < 0


def test_settling_and_clock_gaps_by_hand():
    assert fit_settling(2 + 3 * 0.9 ** np.arange(7)) == pytest.approx((0.9, 2))
    time_s = np.arange(200) * 1e-9

    def gaps(*spans_ns):
        high = [np.where((time_s >= a * 1e-9) & (time_s < b * 1e-9), 5.0, 0) for a, b in spans_ns]
        p1, p2 = high[0] + high[2], high[1]
        return clock_gaps_ns(time_s, {"p1": p1, "p1n": 5 - p1, "p2": p2, "p2n": 5 - p2}, 5)

    assert gaps((0, 50), (60, 120), (125, 300)) == pytest.approx([9.3, 4.3], abs=1.01)
    assert gaps((0, 50), (45, 120), (125, 300))[0] < 0


def test_a_record_in_band_loses_3_db_at_each_edge():
    time_s = np.arange(20_000) / 1000
    for hz in (1, 100):
        filtered = Record("", np.sin(2 * np.pi * hz * time_s), 1000).in_band(1, 100).samples_mv
        assert filtered[10_000:].std() == pytest.approx(0.5, rel=0.04)


def saved(folder, names, seconds=3, unit="mV"):
    signal = np.outer(np.sin(np.arange(seconds * 250) / 20), np.arange(1, len(names) + 1))
    if unit == "uV":
        signal *= 500
    count = len(names)
    wfdb.wrsamp("r", 250, [unit] * count, names, signal, fmt=["16"] * count, write_dir=str(folder))
    return folder / "r.hea"


def test_a_wfdb_record_gives_its_leads_in_millivolts(tmp_path):
    leads = limb_leads(EcgFile(saved(tmp_path, ["I", "II"], unit="uV")))
    assert leads["iii"].samples_mv.max() == pytest.approx(0.5, rel=0.01)
    lead = one_lead(EcgFile(saved(tmp_path, ["V1", "MLII"])))
    assert lead.samples_mv.max() == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda folder: saved(folder, ["I", "V1"]), "need two of I, II and III; it has i, v1"),
        (lambda folder: saved(folder, ["I", "II"], seconds=1), "it lasts 1 s"),
        (lambda folder: saved(folder, ["I", "II"], unit="mmHg"), "no signal in volts"),
        (lambda folder: folder / "absent.hea", "cannot read it as a WFDB record"),
    ],
)
def test_an_unusable_record_is_refused(make, message, tmp_path):
    with pytest.raises(InputError, match=message):
        limb_leads(EcgFile(make(tmp_path)))


def test_only_a_front_end_takes_a_record(cli, tmp_path):
    status, _, error = cli("run", "switch", "--ecg", saved(tmp_path, ["I"]))
    assert (status, error) == (2, "ecg2gds: only a front end takes an ECG record\n")


@pytest.mark.slow
def test_an_op_amp_with_too_small_a_miller_capacitor_loses_its_margin():
    edit = (r"(Xsecond__ota__cc__c .* c_width=)\S+ c_length=\S+", r"\g<1>5u c_length=5u")
    assert schematic_metrics("three_opamp", ["loops"])["loop_margin_deg"] > 60
    assert schematic_metrics("three_opamp", ["loops"], edit=edit)["loop_margin_deg"] < 30


@pytest.mark.slow
def test_mains_on_the_body_is_the_current_times_one_electrode():
    found = schematic_metrics("wearable", ["response", "leg_off", "leg_on"])
    electrode_ohm = abs(2e3 + 1 / (1e-6 + 2j * np.pi * 50 * 50e-9))
    assert found["mains_off_mv"] == pytest.approx(0.1e-6 * electrode_ohm * 1e3, rel=0.01)
    assert found["mains_on_mv"] < found["mains_off_mv"] / 20
    # 1 % of one of the four capacitors leaves a quarter of that, times their gain of 3.
    rejected_db = found["gain_db"] - 20 * math.log10(0.01 * 3 / 4) + found["drl_benefit_db"]
    assert found["drl_cmrr_mim_db"] == pytest.approx(rejected_db, abs=0.5)


@pytest.mark.slow
def test_one_resistor_a_thousandth_off_costs_three_opamp_its_cmrr():
    edit = (r"(Xsecond__resistors__r1_\d+a .*r_width=)1u", r"\g<1>1.002u")
    assert schematic_metrics("three_opamp", ["response"], edit=edit)["cmrr_1hz_db"] < 125


@pytest.mark.slow
def test_without_its_resistor_the_right_leg_passes_too_much_current():
    edit = (r"\.ends", "rshort right_leg__drive rl 100k\n.ends")
    assert schematic_metrics("six_lead", ["leg_fault"], edit=edit)["right_leg_current_ua"] > 10


@pytest.mark.slow
def test_the_clocked_run_notices_what_its_equivalent_does_not():
    """The equivalent resistor is sized from the listed capacitors, so it misses an added one."""
    edit = (r"\.ends", "cstray channel1__low_pass__held vss 0.4p\n.ends")
    found = schematic_metrics("six_lead", ["response", "clocked"], edit=edit)
    assert found["f_high_hz"] == pytest.approx(
        15e3 * math.log1p(1.66 / 20) / (2 * math.pi), rel=0.03
    )
    assert found["equivalent_error_percent"] > 5
