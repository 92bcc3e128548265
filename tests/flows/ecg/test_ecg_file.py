"""One ECG, saved in the ways that spreadsheets and recorders save it."""

import numpy as np
import pytest
import wfdb

from ecg2gds.flows import EcgFile, InputError
from ecg2gds.flows.ecg.records import limb_leads, mit_bih_208, one_lead

MV = mit_bih_208().samples_mv[:1080]


def table(heading, row, *titles):
    """`row` is formatted with the sample's number, seconds, milliseconds, volts, mV and µV."""
    rows = (
        row.format(n=n, s=n / 360, ms=n / 0.36, v=mv / 1e3, mv=mv, uv=mv * 1e3)
        for n, mv in enumerate(MV)
    )
    return "\n".join([*titles, *filter(None, [heading]), *rows, ""])


def read(text, folder, encoding="utf-8", reader=one_lead, **options):
    (folder / "e.csv").write_bytes(text.encode(encoding))
    return reader(EcgFile(folder / "e.csv", **options))


PLAIN = table("time (s),ecg (mV)", "{s:.5f},{mv:.3f}")
GERMAN = table("Zeit [ms];EKG [µV]", "{ms:.2f};{uv:.1f}", "Müller, 12.03.2026", "").replace(
    ".", ","
)
SAVED = {
    "plain": (PLAIN, {}),
    "rounded times": (table("t_s,ECG_mV", "{s:.3f},{mv:.3f}"), {}),
    "volts, tabs": (table("Time\tVoltage [V]", "{s:.6f}\t{v:.6e}"), {}),
    "decimal comma, cp1252": (GERMAN, {"encoding": "cp1252"}),
    "UTF-16, CRLF": (GERMAN.replace("\n", "\r\n"), {"encoding": "utf-16"}),
    "quoted commas": (table('"time (s)","ecg (mV)"', '"{s:.5f}","{mv:.3f}"').replace(".", ","), {}),
    "spaces": (table("# time (s)   II (mV)", "  {s:9.5f}  {mv:7.3f}"), {}),
    "spaces, decimal comma": (table("t/s U/mV", "{s:.5f} {mv:.3f}").replace(".", ","), {}),
    "no header": (table("", "{s:.5f} {v:.6f}"), {"unit": "V"}),
    "one column": (table("", "{mv:.3f}"), {"unit": "mV", "rate_hz": 360}),
    "one column, commas": (table("mV", "{mv:.3f}").replace(".", ","), {"rate_hz": 360}),
    "counter": (table("sample,uV", "{n},{uv:.0f}"), {"rate_hz": 360}),
    "watch": (
        table("", "{uv:.3f}", "Name,A", "Sample Rate,360 hertz", "Lead,Lead I", "Unit,µV", ""),
        {},
    ),
    "PhysioNet": (
        table(
            "'Elapsed time','V5','MLII'\n'hh:mm:ss.mmm','mV','mV'", "'0:{s:06.3f}',{s:.0f},{mv:.3f}"
        ),
        {},
    ),
    "dates": (table("timestamp,ecg_mv", "2026-01-05T10:00:{s:09.6f}Z,{mv:.3f}"), {}),
    "sep line, spare cells": (
        table("time (s);ecg (mV);;", "{s:.5f};{mv:.3f};;", "sep=;") + ";;;\nEnd\n",
        {},
    ),
    "named lead": (table("t (s),a (mV),b (mV)", "{s:.5f},{s:.0f},{mv:.3f}"), {"lead": "B"}),
    "true minus": (PLAIN.replace("-", "−"), {"encoding": "utf-8-sig"}),
    "thousands": (table("ms;uV", "{ms:,.2f};{uv:,.1f}"), {}),
}


@pytest.mark.parametrize("form", SAVED)
def test_each_form_gives_the_same_record(form, tmp_path):
    text, options = SAVED[form]
    record = read(text, tmp_path, **options)
    assert record.rate_hz == 360
    assert record.samples_mv == pytest.approx(MV, abs=1e-6)


def without(text, first, last):
    lines = text.splitlines()
    return "\n".join(lines[:first] + lines[last:])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("time,ecg", "{s:.5f},{mv:.3f}"), {}, "--ecg-unit"),
        (table("time,V1", "{s:.5f},{mv:.3f}"), {}, "--ecg-unit"),
        (table("ecg (mV)", "{mv:.3f}"), {}, "--ecg-rate"),
        (table("time,mV", "{n},{mv:.3f}"), {}, "--ecg-rate"),
        (table("t (s),a (mV),b (mV)", "{s:.5f},{s:.0f},{mv:.3f}"), {}, "--ecg-lead"),
        (PLAIN, {"lead": "v9"}, "no lead v9"),
        (PLAIN, {"unit": "V"}, "as mV, and --ecg-unit as V"),
        (PLAIN, {"rate_hz": 500}, "as 360 Hz, and --ecg-rate as 500"),
        (PLAIN, {"unit": "kV"}, "give V, mV or uV"),
        (PLAIN.replace("(mV)", "(V)"), {}, "is its unit right"),
        (without(PLAIN, 100, 200), {}, "gap of 0.281 s before line 101"),
        (without(PLAIN, 300, 2000), {}, "give 2 s or more"),
        (PLAIN.replace("\n1.00000,", "\n0.50000,"), {}, "line 362 is missing, or goes back"),
        (PLAIN.replace("\n1.00000,", "\n1.00000,x"), {}, "line 362 has no number"),
        (PLAIN.replace("\n0.00278,", "\n0.00278,NaN "), {}, "line 3 has no number"),
        (table("time (s),ecg (mV)", "{s:.5f},{mv:.3f}").replace(".", ","), {}, "header"),
        ("\n".join(f"{500 + n % 7},{500 + n % 9}" for n in range(999)), {}, "add a header row"),
        (PLAIN.replace("\n0.00000,", "\nNaN,"), {}, "the time on line . is missing"),
        (table("time (s),ecg (mV)", "{s:.5f},"), {}, "no column with a signal"),
        ("just words\n", {}, "no rows of numbers"),
        ("1\n", {"unit": "mV", "rate_hz": 360}, "no column with a signal"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_what_is_open_or_wrong_is_named(text, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(text, tmp_path, **options)


def test_a_lost_sample_is_interpolated_and_shifts_nothing(tmp_path):
    record = read(without(PLAIN, 500, 501), tmp_path)
    assert (
        np.abs(
            np.interp(np.arange(1070) / 360, record.times_s, record.samples_mv) - MV[:1070]
        ).mean()
        < 0.01
    )


def test_two_limb_leads_give_the_third(tmp_path):
    leads = read(
        table("s,Lead I (mV),Lead II (uV)", "{s:.5f},{mv:.3f},{uv:.0f}"),
        tmp_path,
        reader=limb_leads,
    )
    assert leads["i"].samples_mv == pytest.approx(MV)
    assert leads["iii"].samples_mv == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("name", ["r", "r.hea", "r.dat"])
def test_a_wfdb_record_by_any_of_its_names(name, tmp_path):
    signals = np.c_[-MV, MV * 1e3]
    wfdb.wrsamp(
        "r", 360, ["mV", "uV"], ["V1", "MLII"], signals, fmt=["16"] * 2, write_dir=str(tmp_path)
    )
    assert one_lead(EcgFile(tmp_path / name)).samples_mv == pytest.approx(MV, abs=1e-3)
    assert one_lead(EcgFile(tmp_path / name, lead="v1")).samples_mv == pytest.approx(-MV, abs=1e-3)
