"""The junctions that a layout has: each transistor's source and drain, and the diodes of wells."""

from collections import defaultdict
from collections.abc import Iterator

from ecg2gds.cells.netlist import Junctions, equivalent_width
from ecg2gds.flows.verify.layout_circuit import DrawnDevice, LayoutCircuit, Site
from ecg2gds.pdk import derived
from ecg2gds.pdk.connectivity import WELLS
from ecg2gds.pdk.devices import BIPOLARS, MODELS, Kind, Model
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.wiring import shapes_of

# The conductor, its diode to what lies under it, and whether it is that diode's anode.
_JUNCTIONS = (
    ("nwell", "diode_nw2ps_{voltage}", False),
    ("dnwell", "diode_dw2ps", False),
    ("pwell", "diode_pw2dw", True),
    ("ndiff", "diode_nd2ps_{voltage}", False),
    ("pdiff", "diode_pd2nw_{voltage}", True),
)


def transistor_junctions(circuit: LayoutCircuit) -> dict[DrawnDevice, Junctions]:
    """The area and perimeter of each transistor's drain and source.

    A shared diffusion is divided among its transistors in proportion to their widths.
    """
    transistors = [device for device in circuit.devices if device.model.kind is Kind.MOSFET]
    total_width_um: dict[int, float] = defaultdict(float)  # by the piece of diffusion
    for device in transistors:
        drain, _, source, _ = device.sites
        total_width_um[drain.piece] += device.w_um
        total_width_um[source.piece] += device.w_um

    def area_and_perimeter(device: DrawnDevice, site: Site) -> tuple[float, float]:
        shape = circuit.wiring.shape_of(site.piece)
        share = device.w_um / total_width_um[site.piece]
        return shape.area * DBU_UM**2 * share, shape.length * DBU_UM * share

    junctions = {}
    for device in transistors:
        drain, _, source, _ = device.sites
        drain_um2, drain_um = area_and_perimeter(device, drain)
        source_um2, source_um = area_and_perimeter(device, source)
        junctions[device] = Junctions(drain_um2, source_um2, drain_um, source_um)
    return junctions


def parasitic_diodes(circuit: LayoutCircuit) -> Iterator[DrawnDevice]:
    """A diode for each well and bare diffusion whose junction is in no device's model."""
    wiring = circuit.wiring
    modelled = _modelled_pieces(circuit)
    dualgate = shapes_of(circuit.layout.geometry(derived.dualgate))
    for conductor, model_name, is_anode in _JUNCTIONS:
        layer = wiring.layers[conductor]
        _, thick_oxide_pieces = layer.meeting(dualgate)
        under_dualgate = set(thick_oxide_pieces.tolist())
        deeper_wells = WELLS[WELLS.index(conductor) + 1 :] if conductor in WELLS else WELLS
        for piece, shape in enumerate(layer.shapes, layer.first):
            if piece in modelled:
                continue
            point = shape.representative_point()
            well = wiring.piece_at(deeper_wells, point.x, point.y)
            if conductor == "nwell" and well is not None:
                continue  # an Nwell in a deep well is one body with it
            upper = Site(piece, point.x, point.y)
            lower = Site(wiring.substrate if well is None else well, point.x, point.y)
            voltage = "06v0" if piece in under_dualgate else "03v3"
            width_nm = equivalent_width(shape.area, shape.length)
            yield DrawnDevice(
                MODELS[model_name.format(voltage=voltage)],
                (upper, lower) if is_anode else (lower, upper),
                width_nm * DBU_UM,
                shape.area / width_nm * DBU_UM,
                point.x,
                point.y,
                layer.polygons[piece - layer.first],
            )


def _modelled_pieces(circuit: LayoutCircuit) -> set[int]:
    """The pieces whose junction to the silicon below is already part of a device's model."""
    pieces = set()
    for device in circuit.devices:
        for site, terminal in zip(device.sites, device.model.kind.terminals, strict=True):
            is_well = circuit.wiring.conductor_of(site.piece) in WELLS
            if not is_well or _includes_well_junction(device.model, terminal):
                pieces.add(site.piece)
    return pieces


def _includes_well_junction(model: Model, terminal: str) -> bool:
    """Whether a model includes the junction under the well that is this terminal.

    That holds for a bipolar, an Nwell resistor and an Nwell diode. It does not hold for a diode
    that only lies in an Nwell, whose name has "2nw".
    """
    if model.kind in BIPOLARS:
        return True
    is_made_of_nwell = "nw" in model.name.replace("2nw", "")
    return is_made_of_nwell and terminal in ("a", "cathode")
