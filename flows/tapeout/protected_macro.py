"""A macro drawn with its ESD protection and supply rings, ready to be placed on a die."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import klayout.db as kdb

from ecg2gds.cells.assembly.assemble import finished_drawing
from ecg2gds.cells.assembly.protected import (
    GROUND,
    SUPPLY,
    behind_resistor,
    nets_on_gates,
    protected,
)
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.drawing import Drawing
from ecg2gds.cells.errors import AssemblyError, inside
from ecg2gds.cells.gds import write_cell
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.layout_reader import open_layout
from ecg2gds.flows.formats.regions import write_layout
from ecg2gds.flows.runtime.files import scratch_folder
from ecg2gds.flows.runtime.workspace import Workspace
from ecg2gds.flows.study.layout_source import GeneratedLayout
from ecg2gds.flows.tapeout.die_macros import Macro
from ecg2gds.flows.tapeout.fill import delicate_parts, keep_fill_off
from ecg2gds.flows.tapeout.flat_netlist import FlatNetlist
from ecg2gds.flows.tapeout.framed_layout import FramedLayout
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.pdk.rules import limit_nm

_PLAIN_NET = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")


@dataclass(frozen=True, eq=False)
class ProtectedMacro:
    """A macro inside the circuit that protects it.

    Attributes:
        macro: The macro.
        netlist: The macro's own schematic.
        size_um: The macro's own width and height.
        circuit: The wrapper, whose schematic has the macro's devices too.
        nets: The wrapper's net for each port that has a wire.
        guarded: The ports that lie behind an ESD resistor.
        layout: The wrapper's layout, which has one top cell.
        prefilled_nm: The part of it that the macro's author has filled already.
        notes: What the user should know of how it was wired.
    """

    macro: Macro
    netlist: FlatNetlist
    size_um: tuple[float, float]
    circuit: Circuit
    nets: Mapping[str, str]
    guarded: Sequence[str]
    layout: kdb.Layout
    prefilled_nm: kdb.Box | None = None
    notes: Sequence[str] = ()

    def die_nets(self) -> dict[str, str]:
        """Return the die's name for each net of the wrapper."""
        nets = (net for device in self.circuit.devices for net in device.nets)
        inner = {net: f"{self.macro.label}__{net}" for net in nets}
        return inner | {net: self.macro.pins[port] for port, net in self.nets.items()}


def protect(macro: Macro, out: Path) -> ProtectedMacro:
    """Draw a macro with its protection. If its generator fails, a picture is left in `out`."""
    source = macro.design.source
    with scratch_folder() as scratch:
        if not isinstance(source, GeneratedLayout):
            return _around_frame(macro, FramedLayout.of_given(macro, source), scratch)
        work = Workspace(source.name, out / source.name, scratch, is_kept=False)
        source.write_views(work)
        file, netlist = LayoutFile(work.file(".gds")), FlatNetlist.of(source)
        # A circuit has its pins on its edges already, unless they are too close to be wired there.
        if isinstance(source.cell, Circuit):
            drawing = finished_drawing(source.cell)
            drawing.name = source.cell.name
            with suppress(AssemblyError):
                bare = _wrapped(macro, drawing, netlist, file.size_um, scratch)
                return _with_fill_marks(bare, scratch)
        return _around_frame(macro, FramedLayout.of(macro, LayoutCircuit(file), netlist), scratch)


def _around_frame(macro: Macro, framed: FramedLayout, scratch: Path) -> ProtectedMacro:
    """Wrap an empty frame with the same pins, and then put the layout into it."""
    wrapped = _wrapped(macro, framed.drawing, framed.netlist, framed.file.size_um, scratch)
    prefilled_nm = framed.copy_into(wrapped.layout)
    return _with_fill_marks(
        replace(wrapped, prefilled_nm=prefilled_nm, notes=framed.notes), scratch
    )


def _wrapped(
    macro: Macro,
    drawing: Drawing,
    netlist: FlatNetlist,
    size_um: tuple[float, float],
    scratch: Path,
) -> ProtectedMacro:
    ports = [port for port in netlist.ports if port in drawing.pins]
    nets = _wrapper_nets(macro, ports)
    on_gates = nets_on_gates(netlist.devices)
    signals = [port for port in ports if macro.uses.use_of(port) in ("signal", "clock")]
    guarded = [port for port in signals if port in on_gates]
    name, path = f"{macro.label}_protected", scratch / "wrapper.gds"
    with inside(name):
        circuit = protected(drawing, netlist.devices, nets, guarded)
        write_cell(circuit, path, name)
    layout, _top = open_layout(path, None)
    return ProtectedMacro(macro, netlist, size_um, circuit, nets, guarded, layout)


def _wrapper_nets(macro: Macro, ports: Sequence[str]) -> dict[str, str]:
    """A `Circuit` takes only plain names. If any of the signals' will not do, all are numbered."""
    rails = dict.fromkeys(macro.uses.supplies, SUPPLY) | dict.fromkeys(macro.uses.grounds, GROUND)
    signals = {port: port.lower() for port in ports if port not in rails}
    reserved = {SUPPLY, GROUND, "gnd", *map(behind_resistor, signals.values())}
    if not all(_PLAIN_NET.fullmatch(net) and net not in reserved for net in signals.values()):
        signals = {port: f"pin{number}" for number, port in enumerate(signals, 1)}
    return {port: (rails | signals)[port] for port in ports}


def _with_fill_marks(wrapped: ProtectedMacro, scratch: Path) -> ProtectedMacro:
    top = wrapped.layout.top_cell()
    circuit = LayoutCircuit(LayoutFile(write_layout(top, scratch / "unmarked.gds")))
    within = kdb.Region(top.bbox())
    if wrapped.prefilled_nm:  # A mark over the author's fill would make that fill an error.
        within -= kdb.Region(wrapped.prefilled_nm.enlarged(limit_nm("DPF.19")))
    keep_fill_off(top, delicate_parts(circuit), within)
    return wrapped
