"""An extracted netlist without its wires' resistance, and so with far fewer nodes and devices."""

from collections import defaultdict
from dataclasses import astuple, replace

from ecg2gds.cells.netlist import Device, Junctions
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.pdk.devices import Kind


def lumped(parasitics: Parasitics) -> Parasitics:
    """Each net is one node. Equal devices in parallel become one, with their mean junctions.

    Long transients need this for speed. At teraohms it is also the more exact, since rounding in
    a few ohms of wire is a current of the same size as the one sought.
    """
    net_of = parasitics.net_of
    parallel: dict[Device, list[Device]] = defaultdict(list)
    for device in parasitics.netlist.devices:
        device = _facing_one_way(replace(device, nets=tuple(net_of[node] for node in device.nets)))
        if len(set(device.nets)) > 1:
            parallel[replace(device, name="", junctions=None)].append(device)
    capacitors_ff: dict[tuple[str, ...], float] = defaultdict(float)
    for first, second, ff in parasitics.capacitors_ff:
        capacitors_ff[tuple(sorted((net_of[first], net_of[second])))] += ff
    return replace(
        parasitics,
        netlist=replace(parasitics.netlist, devices=tuple(map(_as_one, parallel.values()))),
        resistors_ohm=tuple(
            (port, net_of[port], 0.0) for port in parasitics.netlist.ports if net_of[port] != port
        ),
        capacitors_ff=tuple((a, b, ff) for (a, b), ff in capacitors_ff.items()),
    )


def _facing_one_way(device: Device) -> Device:
    if device.model.kind is not Kind.MOSFET or device.nets[0] <= device.nets[2]:
        return device
    (drain, gate, source, bulk), old = device.nets, device.junctions
    swapped = old and Junctions(
        old.source_area_um2, old.drain_area_um2, old.source_perimeter_um, old.drain_perimeter_um
    )
    return replace(device, nets=(source, gate, drain, bulk), junctions=swapped)


def _as_one(equal: list[Device]) -> Device:
    sizes = [astuple(device.junctions) for device in equal if device.junctions]
    mean = (
        Junctions(*(sum(column) / len(equal) for column in zip(*sizes, strict=True)))
        if sizes
        else None
    )
    return replace(equal[0], count=len(equal), junctions=mean)
