"""Designs as a user would write them, as the text of their files."""

from pathlib import Path

# The docs' first block, with no Design and with pins that have none of the usual names.
PLAIN = '''\
from ecg2gds.cells import Circuit, Mos, Params, cell, current_mirror, diff_pair, param


class Sizes(Params):
    pair: Mos = param(Mos(w_um=80, l_um=1), "input pair, each side")
    load: Mos = param(Mos(w_um=8, l_um=2), "mirror load, each side")


@cell
def student_amp(p: Sizes) -> Circuit:
    """A student's <first> amplifier."""
    c = Circuit(ports="left right y sink avdd agnd")
    inputs = diff_pair.using(size=p.pair)
    pair = c.add("pair", inputs, ga="left", gb="right", da="diode", db="y", s="sink", b="agnd")
    mirror = current_mirror.using(size=p.load, polarity="p")
    load = c.add("load", mirror, ref="diode", out="y", s="avdd")
    c.stack(load, pair)
    c.mirror("left", "right")
    c.rails(top="avdd", bottom="agnd")
    return c
'''
WITH_ROLES = (
    PLAIN
    + """

from ecg2gds.flows import Design, Limit, Pins

design = Design(
    student_amp,
    supply_v=1.8,
    pins=Pins(electrodes=("left", "right"), output="y", bias_ua={"sink": 4}),
    limits=[Limit("gain_db", low=35)],
    temperatures_c=[27],
    supply_tolerance_percent=0,
)
"""
)


def saved(text, name="amp.py"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)
    return name


def line_of(text, words):
    return next(n for n, line in enumerate(text.splitlines(), 1) if words in line)
