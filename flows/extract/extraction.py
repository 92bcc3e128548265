"""Parasitic extraction of a layout file to a SPICE subcircuit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from threadpoolctl import threadpool_limits

from ecg2gds.flows.extract.kron import MAX_ERROR
from ecg2gds.flows.extract.lumping import MAX_DELAY_ERROR_PS
from ecg2gds.flows.extract.mesh import MAX_MOVE_SQUARES
from ecg2gds.flows.extract.parasitics import Mode, Parasitics, find_parasitics, spice_name
from ecg2gds.flows.formats.spice.cards import name_key
from ecg2gds.flows.formats.spice.writer import simulated_line, subcircuit_text
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit, Site
from ecg2gds.flows.verify.soft_connections import SoftConnections
from ecg2gds.flows.verify.wording import position

_LINK_OHM = 1e-3  # between two ports on one node; ngspice has no 0 Ω resistor


def extract(
    circuit: LayoutCircuit,
    ports: Sequence[str] | None,
    mode: Mode = "rc",
    net_names: Mapping[int, str] | None = None,
) -> Parasitics:
    """Of several labels with one name on one net, the one on the highest metal is the pin."""
    keys = {name_key(spice_name(port)) for port in ports or ()}
    pins = [s for text, s in circuit.pins if ports is None or name_key(spice_name(text)) in keys]
    soft = SoftConnections(circuit, pins)
    circuit = circuit.with_nets(soft.separated_nets())
    notes = [
        f"the {found.device.model.name} at {position(found.device.x_nm, found.device.y_nm)} "
        "reaches its net only through a well or the substrate, which is extracted as an open"
        for found in soft.opens
        if found.device
    ]
    labels: dict[str, dict[int, tuple[str, Site]]] = defaultdict(dict)
    for text, site in sorted(circuit.pins, key=lambda pin: (name_key(pin[0]), pin[1])):
        labels[name_key(spice_name(text))][circuit.net_of(site)] = spice_name(text), site
    if ports is None:
        ports = [next(iter(found.values()))[0] for found in labels.values()]
    sites, further = [], list[tuple[str, Site]]()
    for port in map(spice_name, ports):
        # After LVS, a port without a label can only be the substrate.
        first, *others = [s for _, s in labels[name_key(port)].values()] or [
            Site(circuit.wiring.substrate, 0, 0)
        ]
        sites.append((port, first))
        further += ((f"{port}__part{number}", site) for number, site in enumerate(others, 2))
        if others:
            notes.append(
                f"the label {port} is on {len(others) + 1} nets that no wire joins; each is a port"
            )
    # The matrices are too small for a threaded BLAS to pay; windows run in parallel instead.
    with threadpool_limits(1):
        found = find_parasitics(circuit, sites + further, mode, net_names or {})
    return replace(found, notes=(*notes,))


def extracted_text(parasitics: Parasitics, title: str = "") -> str:
    netlist = parasitics.netlist
    resistors = enumerate(parasitics.resistors_ohm, 1)
    lines = (
        *map(simulated_line, netlist.devices),
        *(f"R{n} {a} {b} {max(ohm, _LINK_OHM):.6g}" for n, (a, b, ohm) in resistors),
        *(f"C{n} {a} {b} {ff:.6g}f" for n, (a, b, ff) in enumerate(parasitics.capacitors_ff, 1)),
    )
    title = title or (
        f"{netlist.name}, extracted from its layout by ecg2gds\n"
        f"Reduction changed no resistance by more than {2 * MAX_ERROR:.0%}, "
        f"and no wire's own delay by more than {MAX_DELAY_ERROR_PS:g} ps.\n"
        f"On a crowded plate, a connection may have moved by {MAX_MOVE_SQUARES} squares."
    )
    return subcircuit_text(netlist.name, netlist.ports, lines, title)
