"""`run_extraction`: parasitic extraction of a layout file to a SPICE subcircuit."""

from collections.abc import Sequence
from pathlib import Path

from ecg2gds.flows.errors import CheckFailedError, InputError
from ecg2gds.flows.extract.extraction import extract, extracted_text
from ecg2gds.flows.extract.parasitics import Mode, Parasitics
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.spice.reader import read_schematic
from ecg2gds.flows.runtime.files import write_text
from ecg2gds.flows.status import Status
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.lvs import compare
from ecg2gds.flows.verify.rules import check_rules


def run_extraction(
    layout: str | Path,
    output: str | Path,
    *,
    netlist: str | Path | None = None,
    mode: Mode = "rc",
    top: str | None = None,
) -> Parasitics:
    """Write the layout's devices and parasitics to `output`.

    With `netlist`, DRC and LVS must pass first, and the ports take its order. Without it, the
    ports are the layout's labels in alphabetical order.
    """
    if mode not in ("c", "rc"):
        raise InputError(f"mode '{mode}' is neither c nor rc")
    inputs = [Path(source).resolve() for source in (layout, netlist) if source]
    if Path(output).resolve() in inputs:
        raise InputError(f"{output}: the output would overwrite an input")
    circuit = LayoutCircuit(LayoutFile(layout, top))
    if circuit.unchecked:
        raise InputError(f"{layout}: cannot extract it: {'; '.join(circuit.unchecked)}")
    ports, net_names = (None, {}) if netlist is None else _verify(circuit, netlist)
    parasitics = extract(circuit, ports, mode, net_names)
    write_text(Path(output), extracted_text(parasitics))
    return parasitics


def _verify(circuit: LayoutCircuit, netlist: str | Path) -> tuple[Sequence[str], dict[int, str]]:
    """Raise unless DRC and LVS pass. Returns the netlist's ports, and its name for each net."""
    schematic = read_schematic(netlist, circuit.layout.name)
    lvs, net_names = compare(circuit, schematic)
    if lvs.status is Status.INCOMPLETE:
        causes = "; ".join(lvs.unchecked)
        raise InputError(f"nothing was extracted, as LVS is incomplete: {causes}")
    if violations := check_rules(circuit.layout).violations:
        raise CheckFailedError(f"nothing was extracted, as DRC fails: {violations[0]}")
    if lvs.differences:
        raise CheckFailedError(f"nothing was extracted, as LVS fails: {lvs.differences[0]}")
    return schematic.netlist.ports, net_names
