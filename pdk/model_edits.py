"""Edits to the text of the foundry's ngspice models. docs/simulation.md gives each one's reason."""

import re

from ecg2gds.pdk.devices import RESISTORS, Kind

_WIDEST_BIN = "100.0005u"


def replace_once(subcircuit: str, pattern: str, replacement: str) -> str:
    """Substitute a regular expression. Raises LookupError unless it matches exactly once."""
    changed, count = re.subn(pattern, replacement, subcircuit, flags=re.MULTILINE)
    if count != 1:
        name = subcircuit_name(subcircuit)
        raise LookupError(f"{name} is not written as in the releases that ecg2gds knows")
    return changed


def subcircuit_name(text: str) -> str:
    """Return the name in a text that starts with `.subckt NAME`."""
    return text.split()[1]


def repair_subcircuit(kind: Kind, text: str) -> str:
    """Return a device's `.subckt` with the edits that its kind needs."""
    if kind is Kind.MOSFET:
        return _repair_mosfet(text)
    if kind in RESISTORS:
        return _repair_resistor(text)
    if kind is Kind.CAPACITOR:
        return _repair_capacitor(text)
    return text


def repair_diode(card: str) -> str:
    """Give a diode the current PDK's breakdown voltage. With the package's 0 V it draws amperes."""
    return card.replace(" bv = 0 ", " bv = 11 ")


def _repair_mosfet(text: str) -> str:
    """Honour `m`, and bin a device that is too wide for any bin by the width of its fingers."""
    junctions = " ".join(f"{name}='{name}/split'" for name in ("as", "ad", "ps", "pd"))
    text = replace_once(
        text,
        r"^(m0 d g s b \S+) w=w l=l as=as ad=ad ps=ps pd=pd",
        rf".param split='w > {_WIDEST_BIN} ? nf : 1'\n\1 w='w/split' l=l {junctions}",
    )
    return replace_once(text, r"nf=nf sd=sd( m=m)?$", "nf='nf/split' sd=sd m='m*split'")


def _repair_resistor(text: str) -> str:
    """Make the body a plain resistor, so that it has thermal noise.

    Nothing is lost by that, since the foundry's voltage coefficients are zero.
    """
    text = replace_once(text, r" r_vc1 ?= ?0 r_vc2 ?= ?0 ", " ")
    text = replace_once(text, r" r_temp ?= ?'[^']*'", "")
    body = f"{subcircuit_name(text)}_body"
    if f".model {body} r" not in text:
        text = replace_once(text, r"^rb ", f".model {body} r\nrb ")
    text = replace_once(text, rf"^(\.model {body} r)", r"\1 tc1=r_tc1 tc2=r_tc2 tnom=r_tnom")
    return replace_once(
        text,
        r"^(rb \S+ \S+) .*r='\(?r_temp\*r_n\*.*",
        rf"\1 {body} r='r_n*r_rsh0' l=r_l w=r_w dtemp=dtemp",
    )


def _repair_capacitor(text: str) -> str:
    """Make the MIM linear, as it is in the current PDK."""
    depends_on_voltage = "v(1,2)" in text
    if not depends_on_voltage:
        return text
    text = replace_once(text, r"^(\.param c_c0='\([^)]*\))[^']*'", r"\1*(1+mc_c_cox_2p0ff)'")
    return replace_once(
        text,
        r"^c_cap 1 2 .*",
        ".model mim c cap=c_c0 tc1=c_tc1 tc2=c_tc2 tnom=c_tnom\nc_cap 1 2 mim dtemp=dtemp",
    )
