"""From a user's netlist to a layout that is checked against it."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ecg2gds.cells.errors import RoutingError, inside
from ecg2gds.cells.from_netlist.compose import NetlistCircuit
from ecg2gds.cells.from_netlist.options import LayoutOptions
from ecg2gds.cells.netlist import Netlist
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.extract.extraction import extract
from ecg2gds.flows.extract.node_names import spice_name
from ecg2gds.flows.extract.parasitics import Parasitics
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
    """The layout that was made from a netlist, and its checks.

    `notes` say what was matched and mirrored, and where a device was folded.
    """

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
    layout_options = LayoutOptions.of(options or {})
    schematic = read_subcircuit(netlist, top)
    if schematic.obstacles:
        raise InputError(f"cannot lay out {netlist}: {'; '.join(schematic.obstacles)}")
    name = schematic.netlist.name
    flat = _netlist_to_draw(schematic)
    pdk = signoff_pdk(signoff)
    with inside(name):
        circuit = NetlistCircuit(flat, layout_options)
    with workspace(out, safe_file_name(name)) as work:
        progress("placing and routing")
        circuit = _place_and_route(circuit, flat, layout_options, work)
        progress("checking design rules, and comparing with the netlist")
        layout = LayoutFile(work.file(".gds"))
        drawn = LayoutCircuit(layout)
        drc, lvs, net_names = check_both(drawn, schematic, work, pdk)
        notes = list(circuit.notes)
        if circuit.mirrored_nets and lvs.status is Status.PASS:
            progress("measuring the balance of mirrored nets")
            parasitics = extract(drawn, schematic.netlist.ports, "c", net_names)
            notes += _balance_notes(circuit, parasitics)
        write_picture(layout, work.file(".png"))
        warn_if_replacing_committed(work)
        work.publish(LAYOUT_FILES)
    gds = work.folder / work.file(".gds").name
    width_um, height_um = layout.size_um
    return LayoutResult(name, gds, width_um, height_um, drc, lvs, tuple(notes))


def _place_and_route(
    circuit: NetlistCircuit, flat: Netlist, options: LayoutOptions, work: Workspace
) -> NetlistCircuit:
    """Write the layout, and return the circuit that was drawn.

    If the mirrored nets cannot be routed, the circuit is drawn again without symmetry.
    """
    try:
        write_layout(circuit, flat.name, work)
    except RoutingError as error:
        if not circuit.mirrored_nets:
            raise
        circuit = NetlistCircuit(flat, options, symmetric=False)
        circuit.notes.append(f"no nets are mirrored, since with mirroring {error.args[0]}")
        write_layout(circuit, flat.name, work)
    return circuit


def _balance_notes(circuit: NetlistCircuit, parasitics: Parasitics) -> Iterator[str]:
    """Yield a note for each mirrored pair, with its wiring capacitances if both nets were found."""
    extracted = {net.lower(): net for net in parasitics.net_of.values()}
    for pair in circuit.mirrored_nets:
        note = f"mirrored nets: {', '.join(pair)}"
        first, second = (extracted.get(spice_name(net).lower()) for net in pair)
        if first and second:
            first_ff, second_ff = parasitics.total_ff(first), parasitics.total_ff(second)
            note += f", with {first_ff:.2f} and {second_ff:.2f} fF"
        yield note


def _netlist_to_draw(schematic: Schematic) -> Netlist:
    """Return the netlist with its nets named as the layout's labels will be.

    A global net becomes a port. Nets that only reach the substrate become one net, as they are on
    the die.
    """
    netlist = schematic.netlist
    renamed: dict[str, str] = {}
    for port, net in schematic.port_nets.items():
        if renamed.setdefault(net, port) != port:
            raise InputError(
                f"{netlist.name}: the ports {renamed[net]} and {port} are one net; remove one"
            )
    loose = loose_substrate_nets(schematic, schematic.port_nets.values())
    substrate = _substrate_net(netlist, loose)
    renamed |= dict.fromkeys(loose, renamed.get(substrate, substrate))
    devices = tuple(
        replace(device, nets=tuple(renamed.get(net, net) for net in device.nets))
        for device in netlist.devices
    )
    global_ports = sorted(schematic.global_nets - renamed.keys())
    return Netlist(netlist.name, (*netlist.ports, *global_ports), devices)


def _substrate_net(netlist: Netlist, loose: Collection[str]) -> str:
    """Return the bulk net of an NMOS, or else of a resistor. One that is not loose is preferred."""
    transistors = [device for device in netlist.devices if device.model.kind is Kind.MOSFET]
    nmos = [device for device in transistors if not device.model.name.startswith("pfet")]
    resistors = [device for device in netlist.devices if device.model.kind is Kind.RESISTOR]
    bulks = [device.nets[-1] for device in nmos + resistors]
    wired = [net for net in bulks if net not in loose]
    preferred = wired or bulks
    return preferred[0] if preferred else ""
