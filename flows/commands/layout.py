"""From a user's netlist to a layout that is checked against it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ecg2gds.cells.errors import RoutingError, inside
from ecg2gds.cells.from_netlist.compose import NetlistCircuit
from ecg2gds.cells.from_netlist.options import LayoutOptions
from ecg2gds.cells.netlist import Netlist
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.extract.extraction import extract
from ecg2gds.flows.extract.parasitics import Parasitics, spice_name
from ecg2gds.flows.formats.layout_file import LayoutFile, safe_file_name
from ecg2gds.flows.formats.spice.reader import read_subcircuit
from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.report.picture import write_picture
from ecg2gds.flows.runtime.workspace import DEFAULT_OUT, LAYOUT_FILES, Workspace, workspace
from ecg2gds.flows.status import Status, overall
from ecg2gds.flows.study.checks import check_both
from ecg2gds.flows.study.committed_layout import warn_if_replacing_committed
from ecg2gds.flows.study.write_layout import write_layout
from ecg2gds.flows.verify.difference import LvsResult
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.signoff import signoff_pdk
from ecg2gds.flows.verify.substrate import loose_substrate_nets
from ecg2gds.flows.verify.violation import DrcResult
from ecg2gds.pdk.devices import Kind


@dataclass(frozen=True)
class LayoutResult:
    """`notes` say what was matched and mirrored, and where a device was folded."""

    name: str
    gds: Path
    width_um: float
    height_um: float
    drc: DrcResult
    lvs: LvsResult
    notes: tuple[str, ...]

    @property
    def status(self) -> Status:
        return overall((self.drc.status, self.lvs.status))

    def to_json(self) -> dict[str, object]:
        return {
            "format": 1,
            "design": self.name,
            "status": self.status,
            "checks": {"drc": self.drc.status, "lvs": self.lvs.status},
            "width_um": self.width_um,
            "height_um": self.height_um,
            "notes": self.notes,
            "drc": self.drc.to_json(),
            "lvs": self.lvs.to_json(),
        }


def layout_netlist(
    netlist: str | Path,
    options: Mapping[str, object] | None = None,
    *,
    top: str | None = None,
    out: str | Path = DEFAULT_OUT,
    signoff: bool = False,
    progress: Callable[[str], None] = lambda _: None,
) -> LayoutResult:
    """Place and route a SPICE or CDL subcircuit into `out/NAME`, then run DRC and LVS against it.

    `options` has the tables of the TOML file: `outline`, `pins`, `matching` and `nets`.
    """
    settings, schematic = LayoutOptions.of(options or {}), read_subcircuit(netlist, top)
    if schematic.obstacles:
        raise InputError(f"cannot lay out {netlist}: {'; '.join(schematic.obstacles)}")
    name, flat, pdk = schematic.netlist.name, _as_drawn(schematic), signoff_pdk(signoff)
    with inside(name):
        circuit = NetlistCircuit(flat, settings)
    with workspace(out, safe_file_name(name)) as work:
        progress("placing and routing")
        circuit = _write(circuit, flat, settings, work)
        progress("checking design rules, and comparing with the netlist")
        layout = LayoutFile(work.file(".gds"))
        drawn = LayoutCircuit(layout)
        drc, lvs, net_names = check_both(drawn, schematic, work, pdk)
        notes = (*circuit.notes,)
        if circuit.mirrored_nets and lvs.status is Status.PASS:
            progress("measuring the balance of mirrored nets")
            notes += (*_balance(circuit, extract(drawn, schematic.netlist.ports, "c", net_names)),)
        write_picture(layout, work.file(".png"))
        warn_if_replacing_committed(work)
        work.publish(LAYOUT_FILES)
    return LayoutResult(
        name, work.folder / work.file(".gds").name, *layout.size_um, drc, lvs, notes
    )


def _write(
    circuit: NetlistCircuit, flat: Netlist, options: LayoutOptions, work: Workspace
) -> NetlistCircuit:
    try:
        write_layout(circuit, flat.name, work)
    except RoutingError as error:
        if not circuit.mirrored_nets:
            raise
        circuit = NetlistCircuit(flat, options, symmetric=False)
        circuit.notes.append(f"no nets are mirrored, since with them {error.args[0]}")
        write_layout(circuit, flat.name, work)
    return circuit


def _balance(circuit: NetlistCircuit, parasitics: Parasitics) -> Iterator[str]:
    extracted = {net.lower(): net for net in parasitics.net_of.values()}
    for pair in circuit.mirrored_nets:
        names = [extracted.get(spice_name(net).lower()) for net in pair]
        wiring = (f"{parasitics.total_ff(name):.2f}" for name in names if name)
        yield f"mirrored nets: {', '.join(pair)}" + f", with {' and '.join(wiring)} fF" * all(names)


def _as_drawn(schematic: Schematic) -> Netlist:
    """Nets as their labels spell them. A global net becomes a port, and the substrate one net."""
    netlist, spelling = schematic.netlist, dict[str, str]()
    for port, net in schematic.port_nets.items():
        if spelling.setdefault(net, port) != port:
            raise InputError(
                f"{netlist.name}: the ports {spelling[net]} and {port} are one net; remove one"
            )
    loose = loose_substrate_nets(schematic, schematic.port_nets.values())
    has_bulk = (d for d in netlist.devices if d.model.kind in (Kind.MOSFET, Kind.RESISTOR))
    bulks = [
        d.nets[-1]
        for d in sorted(has_bulk, key=lambda d: d.model.kind is Kind.RESISTOR)
        if not d.model.name.startswith("pfet")
    ]
    substrate = min(bulks, key=lambda net: net in loose, default="")
    spelling |= dict.fromkeys(loose, spelling.get(substrate, substrate))
    devices = tuple(
        replace(d, nets=tuple(spelling.get(n, n) for n in d.nets)) for d in netlist.devices
    )
    unlisted = sorted(schematic.global_nets - spelling.keys())
    return Netlist(netlist.name, (*netlist.ports, *unlisted), devices)
