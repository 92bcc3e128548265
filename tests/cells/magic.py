"""Checking a layout with Magic and netgen, as a user of the PDK would."""

import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from ecg2gds.pdk.devices import MIM_CAPACITOR

# The version that these checks were run with. Debian's 1.5.133 reports wrong sizes for unequal
# capacitors in parallel, even where they agree.
OLDEST_NETGEN = (1, 5, 323)
TIMEOUT_S = 900

MAGIC_SCRIPT = """
gds read {{{gds}}}
load {name}
{flatten}
select top cell
# The box is now the cell's boundary, and a fault outside it would go unseen.
box grow center 100um
drc style drc(full)
drc check
drc catchup
foreach {{rule boxes}} [drc listall why] {{ puts "Violation: $rule" }}
extract all
ext2spice lvs
ext2spice -o layout.spice
puts "Finished"
quit -noprompt
"""

# Older releases of the PDK do not tell netgen that the MIM has two names, allow nothing for Magic's
# rounding of its size, and have Magic give a 6 V transistor the name of the 5 V one.
FOR_OLDER_PDKS = """
foreach {drawn listed} {
    cap_mim_2f0_m4m5_noshield cap_mim_2f0fF  nfet_05v0 nfet_06v0  pfet_05v0 pfet_06v0
} {
    if {$drawn ni $cells1 || $listed ni $cells2} continue
    if {$listed eq "cap_mim_2f0fF"} {
        property "-circuit2 $listed" parallel enable
        property "-circuit1 $drawn" tolerance {c_width 1e-5} {c_length 1e-5}
        property "-circuit2 $listed" tolerance {c_width 1e-5} {c_length 1e-5}
    }
    equate classes "-circuit1 $drawn" "-circuit2 $listed"
}
"""


@dataclass(frozen=True)
class Checked:
    """What Magic's DRC and netgen's LVS found in one layout."""

    violations: list[str]
    matches: bool  # in its connections, its pins and the sizes of its devices
    report: str


def pdk_file(path):
    return Path(os.environ["PDK_ROOT"], "gf180mcuD/libs.tech", path)


def netgen_program():
    """Return the name of a netgen that is new enough, if one is installed.

    A mesh generator has the same name, so Debian calls this one `netgen-lvs`.
    """
    for name in filter(shutil.which, ("netgen", "netgen-lvs")):
        banner = _run([name, "-batch"], check=False)
        version = re.search(r"Netgen (\d+)\.(\d+)\.(\d+)", banner)
        if version and tuple(map(int, version.groups())) >= OLDEST_NETGEN:
            return name
    return None


def what_is_missing():
    """Return the reason why these checks cannot run here, or None if they can."""
    if not shutil.which("magic"):
        return "Magic is not installed"
    if "PDK_ROOT" not in os.environ or not pdk_file("magic/gf180mcuD.magicrc").is_file():
        return "PDK_ROOT names no PDK with Magic's set-up files"
    if not netgen_program():
        return f"netgen {'.'.join(map(str, OLDEST_NETGEN))} or later is not installed"
    return None


def check(gds, spice, name, folder, *, flat=False):
    """Run Magic's DRC and extraction in `folder`, then netgen against the schematic."""
    top = f"{name}_flat" if flat else name
    flatten = f"flatten {top}\nload {top}" if flat else ""
    (folder / "check.tcl").write_text(MAGIC_SCRIPT.format(gds=gds, name=name, flatten=flatten))
    start_up = pdk_file("magic/gf180mcuD.magicrc")
    log = _run(["magic", "-dnull", "-noconsole", "-rcfile", start_up, "check.tcl"], folder)
    assert "\nFinished\n" in log, log

    set_up = pdk_file("netgen/gf180mcuD_setup.tcl").read_text()
    if MIM_CAPACITOR.name not in set_up:
        set_up += FOR_OLDER_PDKS
    (folder / "setup.tcl").write_text(set_up)
    shutil.copy(spice, folder / "schematic.spice")
    circuits = f"layout.spice {top}", f"schematic.spice {name}"
    _run([netgen_program(), "-batch", "lvs", *circuits, "setup.tcl", "lvs.out"], folder)
    report = (folder / "lvs.out").read_text()
    matches = (
        "Final result: Circuits match uniquely." in report
        and "property errors" not in report.lower()
    )
    return Checked(re.findall(r"^Violation: (.*)", log, re.MULTILINE), matches, report)


def _run(command, folder=None, *, check=True):
    return subprocess.run(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=check,
        timeout=TIMEOUT_S,
    ).stdout
