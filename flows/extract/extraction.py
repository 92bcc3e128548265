"""Extracting a layout's circuit with its parasitics, and writing it as a SPICE subcircuit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from ecg2gds.flows.extract.capacitor_nodes import MAX_DELAY_ERROR_PS
from ecg2gds.flows.extract.kron import MAX_ERROR
from ecg2gds.flows.extract.mesh import MAX_MOVE_SQUARES
from ecg2gds.flows.extract.node_names import spice_name
from ecg2gds.flows.extract.parasitics import Mode, Parasitics, devices_by_name, find_parasitics
from ecg2gds.flows.extract.solutions import Solutions
from ecg2gds.flows.formats.spice.cards import name_key
from ecg2gds.flows.formats.spice.writer import simulated_line, subcircuit_text
from ecg2gds.flows.verify.layout_circuit import DrawnDevice, LayoutCircuit, Site
from ecg2gds.flows.verify.soft_connections import SoftConnections
from ecg2gds.flows.verify.wording import position

LINK_OHM = 1e-3  # between two ports on one node; ngspice has no 0 Ω resistor


def extract(
    circuit: LayoutCircuit,
    ports: Sequence[str] | None,
    mode: Mode = "rc",
    net_names: Mapping[int, str] | None = None,
    solutions: Solutions | None = None,
) -> Parasitics:
    """Extract the devices and parasitics of a circuit.

    `ports` names the labels that are ports, in their order. If it is None, all labels are, in
    alphabetical order. `net_names` gives names to other nets, by their numbers. `solutions` may
    hold those of an earlier extraction, and is left with those of this one.
    """
    circuit, open_notes = _open_soft_connections(circuit, ports)
    port_sites, port_notes = _port_sites(circuit, ports)
    # The matrices are too small for a threaded BLAS to pay; windows run in parallel instead.
    with threadpool_limits(1):
        parasitics = find_parasitics(circuit, port_sites, mode, net_names or {}, solutions)
    return replace(parasitics, notes=(*open_notes, *port_notes))


class DrawnWiring(NamedTuple):
    """A layout as it was extracted: its devices by their names in the netlist, and its ports."""

    circuit: LayoutCircuit
    devices: Mapping[str, DrawnDevice]
    port_sites: Sequence[Site]

    @classmethod
    def of(cls, circuit: LayoutCircuit, ports: Sequence[str]) -> "DrawnWiring":
        circuit, _ = _open_soft_connections(circuit, ports)
        port_sites, _ = _port_sites(circuit, ports)
        return cls(circuit, devices_by_name(circuit), [site for _, site in port_sites])


def extracted_text(parasitics: Parasitics, title: str = "") -> str:
    """The SPICE subcircuit of an extraction. The default title states how exact it is."""
    netlist = parasitics.netlist
    lines = [simulated_line(device) for device in netlist.devices]
    for number, (first, second, ohm) in enumerate(parasitics.resistors_ohm, start=1):
        lines.append(f"R{number} {first} {second} {max(ohm, LINK_OHM):.6g}")
    for number, (first, second, ff) in enumerate(parasitics.capacitors_ff, start=1):
        lines.append(f"C{number} {first} {second} {ff:.6g}f")
    title = title or (
        f"{netlist.name}, extracted from its layout by ecg2gds\n"
        f"Reduction changed no resistance by more than {2 * MAX_ERROR:.0%}, "
        f"and no wire's own delay by more than {MAX_DELAY_ERROR_PS:g} ps.\n"
        f"On a crowded plate, a connection may have moved by {MAX_MOVE_SQUARES} squares."
    )
    return subcircuit_text(netlist.name, netlist.ports, lines, title)


def _port_key(text: str) -> str:
    """The key under which a label and a port count as the same."""
    return name_key(spice_name(text))


def _open_soft_connections(
    circuit: LayoutCircuit, ports: Sequence[str] | None
) -> tuple[LayoutCircuit, list[str]]:
    """Split the nets that only a well or the substrate joins, with a note for each such device."""
    port_keys = set(map(_port_key, ports or ()))
    pins = [site for text, site in circuit.pins if ports is None or _port_key(text) in port_keys]
    soft = SoftConnections(circuit, pins)
    devices = [soft_open.device for soft_open in soft.opens if soft_open.device]
    notes = [
        f"the {device.model.name} at {position(device.x_nm, device.y_nm)} "
        "reaches its net only through a well or the substrate, which is extracted as an open"
        for device in devices
    ]
    return circuit.with_nets(soft.separated_nets()), notes


def _port_sites(
    circuit: LayoutCircuit, ports: Sequence[str] | None
) -> tuple[list[tuple[str, Site]], list[str]]:
    """The name and the site of each port of the subcircuit, and notes.

    A label that is on several separate nets gives further ports, such as `vdd__part2`, at the end.
    """
    labels = _labels_by_key(circuit)
    if ports is None:
        first_labels = (on_nets[0] for on_nets in labels.values())
        ports = [name for name, _ in first_labels]
    port_sites = []
    further_ports = []
    notes = []
    for port in map(spice_name, ports):
        sites = [site for _, site in labels.get(name_key(port), [])]
        if not sites:
            # After LVS, a port without a label can only be the substrate.
            sites = [Site(circuit.wiring.substrate, 0, 0)]
        port_sites.append((port, sites[0]))
        for number, site in enumerate(sites[1:], start=2):
            further_ports.append((f"{port}__part{number}", site))
        if len(sites) > 1:
            notes.append(
                f"the label {port} is on {len(sites)} nets that no wire joins; each is a port"
            )
    return port_sites + further_ports, notes


def _labels_by_key(circuit: LayoutCircuit) -> dict[str, list[tuple[str, Site]]]:
    """For each label's key, in alphabetical order, its name and site on each net that it is on.

    Of several such labels on one net, the one on the highest metal is taken.
    """

    def by_name_and_level(pin: tuple[str, Site]) -> tuple[str, Site]:
        text, site = pin
        return name_key(text), site  # pieces are numbered from the lowest layer up

    labels: dict[str, dict[int, tuple[str, Site]]] = defaultdict(dict)
    for text, site in sorted(circuit.pins, key=by_name_and_level):
        labels[_port_key(text)][circuit.net_of(site)] = spice_name(text), site
    return {key: list(by_net.values()) for key, by_net in labels.items()}
