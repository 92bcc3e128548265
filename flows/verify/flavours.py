"""Differences that leave the circuit as it is, and may still not be what the designer meant."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.isomorphism import Pairing
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.parts import VALUE_TOLERANCE
from ecg2gds.flows.verify.pins import some
from ecg2gds.pdk.devices import Kind, is_deep_well_name, is_marked_name


def flavour_notes(circuit: LayoutCircuit, pairings: Sequence[Pairing]) -> Iterator[str]:
    centres = np.array([(d.x_nm, d.y_nm) for d in circuit.devices]).reshape(-1, 2)
    inside, _ = circuit.wiring.layers["dnwell"].meeting(np.array(shapely.points(centres)))
    in_deep_well, marked = {circuit.devices[index] for index in inside}, circuit.variants()
    subjects: dict[str, list[str]] = defaultdict(list)
    for pairing in pairings:
        drawn, listed = pairing.drawn.drawn, pairing.wanted.listed
        subject = f"{listed[0].name} at {position(drawn[0].x_nm, drawn[0].y_nm)}"
        kind = pairing.drawn.model.kind
        if kind is Kind.CAPACITOR and _has_plates_swapped(circuit, pairing):
            subjects["their top and bottom plates are drawn the other way round"].append(subject)
        if kind is Kind.CAPACITOR and not pairing.wanted.is_by_value:
            modelled_f = pairing.drawn.values[-1], pairing.wanted.values[-1]
            if not math.isclose(*modelled_f, rel_tol=VALUE_TOLERANCE):
                subjects["their area is as listed, but their edges make another value"].append(
                    subject
                )
        fingers = sum(device.fingers * device.count for device in listed)
        if any(device.fingers > 1 for device in listed) and fingers != len(drawn):
            subjects["they are drawn with another number of fingers than nf says"].append(subject)
        # Few netlists name the deep well, since the simulation models do not.
        says_deep = any(is_deep_well_name(device.variant) for device in listed)
        if says_deep and not in_deep_well.issuperset(drawn):
            subjects["the netlist puts them in a deep well, and the layout does not"].append(
                subject
            )
        says_marked = {is_marked_name(device.variant) for device in listed}
        if says_marked != {device in marked for device in drawn}:
            subjects["they are marked for another voltage than their models are for"].append(
                subject
            )
    for what, found in subjects.items():
        yield f"{some(found, 3)}: {what}"


def _has_plates_swapped(circuit: LayoutCircuit, pairing: Pairing) -> bool:
    """Whether the two sides put different shares of the area's top plates on one of its nets."""
    our_net, their_net = pairing.drawn.nets[0], pairing.nets[0]
    ours_um2 = sum(
        device.w_um * device.l_um
        for device in pairing.drawn.drawn
        if str(circuit.net_of(device.sites[0])) == our_net
    )
    theirs_um2 = sum(
        device.w_um * device.l_um * device.count
        for device in pairing.wanted.listed
        if device.nets[0] == their_net
    )
    return abs(ours_um2 / pairing.drawn.extent - theirs_um2 / pairing.wanted.extent) > 1e-3
