"""The junctions that a layout has: each transistor's source and drain, and the diodes of wells."""

from collections import defaultdict
from collections.abc import Iterator

from ecg2gds.cells.netlist import Junctions, equivalent_width
from ecg2gds.flows.verify.layout_circuit import DrawnDevice, LayoutCircuit, Site
from ecg2gds.pdk import derived
from ecg2gds.pdk.connectivity import WELLS
from ecg2gds.pdk.devices import BIPOLARS, MODELS, Kind
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.wiring import shapes_of

# The conductor, its diode to what lies under it, and whether it is that diode's anode.
_JUNCTIONS = (
    ("nwell", "diode_nw2ps_{}", False),
    ("dnwell", "diode_dw2ps", False),
    ("pwell", "diode_pw2dw", True),
    ("ndiff", "diode_nd2ps_{}", False),
    ("pdiff", "diode_pd2nw_{}", True),
)


def transistor_junctions(circuit: LayoutCircuit) -> dict[DrawnDevice, Junctions]:
    """A shared diffusion is divided among its gates in proportion to their widths."""
    transistors = [device for device in circuit.devices if device.model.kind is Kind.MOSFET]
    bordering_um: dict[int, float] = defaultdict(float)
    for device in transistors:
        for site in device.sites[::2]:
            bordering_um[site.piece] += device.w_um

    def share(device: DrawnDevice, site: Site) -> tuple[float, float]:
        shape = circuit.wiring.shape_of(site.piece)
        fraction = device.w_um / bordering_um[site.piece]
        return shape.area * DBU_UM**2 * fraction, shape.length * DBU_UM * fraction

    found = {}
    for device in transistors:
        drain, source = (share(device, site) for site in device.sites[::2])
        found[device] = Junctions(drain[0], source[0], drain[1], source[1])
    return found


def parasitic_diodes(circuit: LayoutCircuit) -> Iterator[DrawnDevice]:
    """Wells and bare diffusions, whose junctions are in no device's model."""
    wiring = circuit.wiring
    modelled = {
        site.piece
        for device in circuit.devices
        for site, terminal in zip(device.sites, device.model.kind.terminals, strict=True)
        if wiring.conductor_of(site.piece) not in WELLS
        or device.model.kind in BIPOLARS
        or (terminal in ("a", "cathode") and "nw" in device.model.name.replace("2nw", ""))
    }
    thick = shapes_of(circuit.layout.geometry(derived.dualgate))
    for conductor, model, is_anode in _JUNCTIONS:
        layer = wiring.layers[conductor]
        under_dualgate = set(layer.meeting(thick)[1].tolist())
        beneath = WELLS[WELLS.index(conductor) + 1 :] if conductor in WELLS else WELLS
        for piece, shape in enumerate(layer.shapes, layer.first):
            point = shape.representative_point()
            under = wiring.piece_at(beneath, point.x, point.y)
            # An Nwell in a deep well is one body with it.
            if piece in modelled or (conductor == "nwell" and under is not None):
                continue
            sites = [
                Site(p, point.x, point.y)
                for p in (piece, wiring.substrate if under is None else under)
            ]
            width_nm = equivalent_width(shape.area, shape.length)
            yield DrawnDevice(
                MODELS[model.format("06v0" if piece in under_dualgate else "03v3")],
                (*sites[:: 1 if is_anode else -1],),
                width_nm * DBU_UM,
                shape.area / width_nm * DBU_UM,
                point.x,
                point.y,
                layer.polygons[piece - layer.first],
            )
