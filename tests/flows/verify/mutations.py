"""Seeded damage to layouts and netlists, each piece electrically real.

Whether a change to a layout is real is judged with KLayout's own net tracer, which shares no code
with the connectivity of the LVS under test.
"""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import klayout.db as kdb

from ecg2gds.pdk import layers
from ecg2gds.pdk.devices import BIPOLARS, MODELS, Kind
from ecg2gds.pdk.layers import METALS, VIAS


def probes_of(sketch):
    """A point on each gate, source and drain that does anything, and on each resistor's ends."""
    comp, poly, mark = (
        sketch.region(layer) for layer in (layers.COMP, layers.POLY2, layers.RES_MK)
    )
    regions = {
        "comp": (comp - poly).interacting(poly & comp),
        "poly": (poly - mark).interacting(comp + mark),
    }
    return [
        (name, p.point_hull(0)) for name, region in regions.items() for p in region.each_merged()
    ]


def partition(sketch, probes):
    """For each probe, the first probe that is wired to it."""
    poly = sketch.region(layers.POLY2)
    fusetop, via4 = sketch.region(layers.FUSETOP), sketch.region(layers.VIA4)
    regions = {
        "comp": sketch.region(layers.COMP) - poly,
        "poly": poly - sketch.region(layers.RES_MK),
        **{layer: sketch.region(layer) for layer in (layers.CONTACT, *METALS, *VIAS[:3])},
        layers.VIA4: via4 - fusetop,
    }
    tracer = kdb.LayoutToNetlist("top", sketch.layout.dbu)
    for region in regions.values():
        tracer.register(region)
        tracer.connect(region)
    chain = [
        layers.CONTACT,
        *(layer for pair in zip(METALS, VIAS, strict=False) for layer in pair),
        METALS[-1],
    ]
    for first, second in (("comp", chain[0]), ("poly", chain[0]), *pairwise(chain)):
        tracer.connect(regions[first], regions[second])
    tracer.extract_netlist()
    nets = [tracer.probe_net(regions[name], point).cluster_id for name, point in probes]
    return [nets.index(net) for net in nets]


def signal_probes(sketch):
    """Probes away from the supplies, so that no change can touch only a dummy."""
    probes = probes_of(sketch)
    taps = (
        (sketch.region(layers.NPLUS) & sketch.region(layers.NWELL))
        + (sketch.region(layers.PPLUS) - sketch.region(layers.NWELL))
    ) & sketch.region(layers.COMP)
    on_taps = [
        ("comp", polygon.point_hull(0))
        for polygon in (taps - sketch.region(layers.POLY2)).each_merged()
    ]
    nets = partition(sketch, on_taps + probes)[len(on_taps) :]
    return [probe for probe, net in zip(probes, nets, strict=True) if net >= len(on_taps)]


def _somewhere(rng, sketch, choices):
    layer = rng.choice([layer for layer in choices if not sketch.region(layer).is_empty()])
    edge = rng.choice(list(rng.choice(list(sketch.region(layer).each())).each_edge()))
    return layer, (edge.p1 + (edge.p2 - edge.p1) * rng.random()).to_dtype(sketch.layout.dbu)


def cut_wire(rng, sketch):
    layer, point = _somewhere(rng, sketch, METALS[:4])
    sketch.erase(layer, kdb.DBox(point, point).enlarged(*rng.sample([0.05, 1.2], 2)))


def remove_via(rng, sketch):
    layer, point = _somewhere(rng, sketch, VIAS[:3])
    sketch.erase(layer, kdb.DBox(point, point).enlarged(rng.choice([0.3, 1.5])))


def bridge(rng, sketch):
    layer, point = _somewhere(rng, sketch, METALS[:4])
    sketch.add(layer, kdb.DBox(point, point).enlarged(*rng.sample([0.15, 1.5], 2)))


def stray_via(rng, sketch):
    layer, point = _somewhere(rng, sketch, METALS[:3])
    sketch.add(VIAS[METALS.index(layer)], kdb.DBox(point, point).enlarged(0.13))


REWIRINGS = (cut_wire, remove_via, bridge, stray_via)


def _working_body(rng, sketch, probes):
    """A gate or resistor body beside one of the probes."""
    poly = sketch.region(layers.POLY2)
    bodies = poly & (sketch.region(layers.COMP) + sketch.region(layers.RES_MK))
    points = kdb.Region(
        [kdb.Box(point, point).enlarged(1) for name, point in probes if name == "poly"]
    )
    signal_poly = (poly - sketch.region(layers.RES_MK)).interacting(points)
    return (
        rng.choice(list(bodies.interacting(signal_poly).each())).bbox().to_dtype(sketch.layout.dbu)
    )


def trim_device(rng, sketch, probes):
    """Take 20 nm off the width or the length of one finger or segment."""
    box = _working_body(rng, sketch, probes)
    strip = rng.choice(
        [
            (box.left, box.bottom, box.left + 0.02, box.top),
            (box.left, box.bottom, box.right, box.bottom + 0.02),
        ]
    )
    for layer in (layers.POLY2, layers.COMP, layers.RES_MK):
        region = sketch.region(layer)
        on_edge = region.edges() & kdb.Region(kdb.DBox(*strip).to_itype(sketch.layout.dbu)).edges()
        longest = max(strip[2] - strip[0], strip[3] - strip[1])
        if on_edge.with_length(round(longest / sketch.layout.dbu), None, False).count():
            sketch.erase(layer, *strip)


def remove_device(rng, sketch, probes):
    sketch.erase(layers.POLY2, _working_body(rng, sketch, probes))


def _taps(sketch):
    """Those of the substrate and of Nwells."""
    comp, nwell = sketch.region(layers.COMP), sketch.region(layers.NWELL)
    in_substrate = (comp & sketch.region(layers.PPLUS)) - nwell - sketch.region(layers.DNWELL)
    return in_substrate, comp & sketch.region(layers.NPLUS) & nwell


def _well_of_a_transistor(rng, sketch, probes):
    points = kdb.Region([kdb.Box(p, p).enlarged(1) for name, p in probes if name == "comp"])
    wells = list(sketch.region(layers.NWELL).interacting(points).each())
    return kdb.Region(rng.choice(wells)) if wells else None


def _remove(sketch, layer, region):
    rest = sketch.region(layer) - region
    sketch.shapes(layer).clear(kdb.Shapes.SRegions)
    sketch.shapes(layer).insert(rest)


def remove_well(rng, sketch, probes):
    """Like the next two, it says whether the layout had anything to damage."""
    if well := _well_of_a_transistor(rng, sketch, probes):
        _remove(sketch, layers.NWELL, well)
    return bool(well)


def remove_taps_of_a_well(rng, sketch, probes):
    if well := _well_of_a_transistor(rng, sketch, probes):
        for layer in (layers.CONTACT, layers.COMP):
            _remove(sketch, layer, _taps(sketch)[1] & well)
    return bool(well)


def turn_a_signal_into_a_tap(rng, sketch, probes):
    """A source or drain away from the supplies gets the implant of its well's taps."""
    points = [kdb.Box(p, p).enlarged(1) for name, p in probes if name == "comp"]
    if not points:
        return False
    diffusions = sketch.region(layers.COMP) - sketch.region(layers.POLY2)
    middle = diffusions.interacting(kdb.Region(rng.choice(points))).sized(-10)
    is_n_type = not (middle & sketch.region(layers.NPLUS)).is_empty()
    own, other = (layers.NPLUS, layers.PPLUS) if is_n_type else (layers.PPLUS, layers.NPLUS)
    _remove(sketch, own, middle)
    sketch.shapes(other).insert(middle)
    return True


WELL_DAMAGE = (remove_well, remove_taps_of_a_well, turn_a_signal_into_a_tap)


def _signature(netlist):
    """What each port is wired to, by model and terminal. Swapping two that differ is real."""
    found = {port.lower(): Counter() for port in netlist.ports}
    for device in netlist.devices:
        for index, net in enumerate(device.nets):
            role = -1 if index in device.model.kind.interchangeable else index
            found.get(net, Counter())[device.model.name, role] += device.count * device.w_um
    return found


def unlike_ports(rng, netlist):
    signature = _signature(netlist)
    while True:
        first, second = rng.sample(netlist.ports, 2)
        if signature[first.lower()] != signature[second.lower()]:
            return first, second


def mutated_netlist(rng, netlist):
    """One working device resized, retyped, rewired, removed or doubled."""
    devices = list(netlist.devices)
    index = rng.choice([i for i, device in enumerate(devices) if len(set(device.nets)) > 1])
    device, kind = devices[index], devices[index].model.kind
    terminal = rng.randrange(len(device.nets))
    nets = sorted({net for d in devices for net in d.nets} - set(device.nets))
    rewired = (*device.nets[:terminal], rng.choice(nets), *device.nets[terminal + 1 :])
    others = [m for m in MODELS.values() if m.kind is kind and m is not device.model]
    options = {
        "removed": [],
        "doubled": [device, replace(device, name="twin")],
        "rewired": [replace(device, nets=rewired)],
        "opened": [replace(device, nets=("nowhere", *device.nets[1:]))],
        **({"retyped": [replace(device, model=rng.choice(others), variant="")]} if others else {}),
    }
    if kind not in BIPOLARS:
        options["wider"] = [replace(device, w_um=device.w_um * 1.02)]
        options["longer"] = [replace(device, l_um=device.l_um * 1.02)]
    if kind is Kind.MOSFET and device.nets[0] != device.nets[1]:
        options["crossed"] = [
            replace(device, nets=(device.nets[1], device.nets[0], *device.nets[2:]))
        ]
    how = rng.choice(sorted(options))
    devices[index : index + 1] = options[how]
    return f"{device.name} {how}", replace(netlist, devices=tuple(devices))
