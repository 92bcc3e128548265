"""Random small circuits, and one real fault in the wells, taps, bulks, boxes or parameters of each.

A fault is made in the list from which the board is drawn or its netlist written, so it is real by
construction. Every device has a size of its own, so no change is a mere symmetry.
"""

from dataclasses import dataclass, field, replace

from ecg2gds.pdk.layers import DNWELL, LVPWELL, NWELL
from tests.boards import Board, subckt

SIGNALS = ("s0", "s1", "s2", "s3")
INNER = ("n0", "n1")
PORTS = (*SIGNALS, "vdd", "vss")
BOX_PINS = ("i", "o", "vdd", "vss")


@dataclass(frozen=True)
class Item:
    """A device: `nfet`, `pfet`, `deep` (an NMOS in a P-well), `resistor`, `mim` or `box`."""

    kind: str
    nets: tuple[str, ...]
    size: float
    taps: tuple[str, ...] = ()  # of its own well
    has_well: bool = True
    is_butted: bool = False  # a tap is butted against its drain
    is_thick: bool = False
    words: str = ""  # further parameters in the netlist


@dataclass
class Cell:
    """`drawn` and `listed` start out the same."""

    drawn: list[Item]
    listed: list[Item]
    substrate_taps: list[str] = field(default_factory=lambda: ["vss"])
    junctions: list[tuple[str, str]] = field(default_factory=list)  # bare P+ in an Nwell
    shares_nwell: bool = False
    box_name: str = "box"
    box_labels: tuple[str, ...] = BOX_PINS
    into_box: str = ""  # a net that is wired to the inside of the box
    further: str = ""  # lines of the top subcircuit
    definitions: str = subckt("", BOX_PINS, "box")
    substrate_name: str = "vss"
    supplies: dict[str, float] = field(default_factory=dict)


def random_design(rng):
    sizes = iter(rng.sample([round(1 + 0.1 * step, 1) for step in range(40)], 12))
    first, second = rng.sample(SIGNALS, 2)
    items = [
        Item("nfet", ("n0", first, "vss", "vss"), next(sizes)),
        Item("pfet", ("n0", first, "vdd", "vdd"), next(sizes), ("vdd",)),
        Item("pfet", ("n1", "n0", "vdd", "vdd"), next(sizes), ("vdd",)),
        Item("pfet", (rng.choice(SIGNALS), second, "n1", "n1"), next(sizes), ("n1",)),
        Item("deep", ("vdd", rng.choice(INNER), second, second), next(sizes), (second,)),
        Item("nfet", (rng.choice(SIGNALS), rng.choice(INNER), "vss", "vss"), next(sizes)),
        Item("resistor", (rng.choice(INNER), rng.choice(SIGNALS), "vss"), next(sizes)),
        Item("mim", tuple(rng.sample((*SIGNALS, *INNER), 2)), 5 + next(sizes)),
        Item("box", (*rng.sample((*SIGNALS, *INNER), 2), "vdd", "vss"), 0),
    ]
    rng.shuffle(items)
    return Cell(items, list(items), substrate_name=rng.choice(("vss", "vss", "0", "sub!")))


def drawn(design):
    board = Board()
    box = board.child(design.box_name).pfet("mid", "i", "vdd", "vdd").resistor("mid", "o")
    box.mos("n", "mid", "i", "vss").finish(*design.box_labels)
    for net in design.substrate_taps:
        board.diffusion("p", net)
    for anode, cathode in design.junctions:
        with board.well(NWELL):
            board.diffusion("p", anode).diffusion("n", cathode)
    in_wells = [item for item in design.drawn if item.kind == "pfet" and design.shares_nwell]
    if in_wells:
        with board.well(NWELL):
            for item in in_wells:
                _transistor(board, item)
    for item in (item for item in design.drawn if item not in in_wells):
        if item.kind == "box":
            if design.into_box:
                board.wire(design.into_box, board.x + 5, box.track_y("mid"), metal=1)
            pins = zip(BOX_PINS, item.nets, strict=True)
            board.place(box, **{pin: net for pin, net in pins if pin in design.box_labels})
        else:
            _device(board, item)
    return board.finish(*PORTS)


def _device(board, item):
    if item.kind == "resistor":
        board.resistor(*item.nets[:2], length=item.size)
    elif item.kind == "mim":
        board.mim(*item.nets, side=item.size)
    elif item.kind == "nfet" or not item.has_well:
        _transistor(board, item)
    elif item.kind == "pfet":
        with board.well(NWELL):
            _transistor(board, item)
    else:
        with board.well(DNWELL):
            board.diffusion("n", "vdd")
            with board.well(LVPWELL):
                _transistor(board, item)


def _transistor(board, item):
    implant, tap = ("p", "n") if item.kind == "pfet" else ("n", "p")
    for net in item.taps:
        board.diffusion(tap, net)
    board.mos(implant, *item.nets[:3], w=item.size, thick=item.is_thick)
    if item.is_butted:
        board.x -= 1
        board.diffusion(tap, None)


def listed(design):
    lines = []
    for number, item in enumerate(design.listed):
        nets = list(item.nets)
        if item.kind in ("nfet", "resistor") and nets[-1] == "vss":
            nets[-1] = design.substrate_name
        device = {
            "nfet": f"nfet_03v3 w={item.size}u l=0.5u",
            "deep": f"nfet_03v3 w={item.size}u l=0.5u",
            "pfet": f"pfet_03v3 w={item.size}u l=0.5u",
            "resistor": f"ppolyf_u r_width=1u r_length={item.size}u",
            "mim": f"cap_mim_2f0fF c_width={item.size}u c_length={item.size}u",
            "box": "box",
        }[item.kind]
        lines.append(f"X{number} {' '.join(nets)} {device} {item.words}")
    return design.definitions + subckt("\n".join((*lines, design.further)), PORTS)


def _pick(rng, items, *kinds):
    index = rng.choice([index for index, item in enumerate(items) if item.kind in kinds])
    return index, items[index]


def _other_net(rng, *nets):
    return rng.choice([net for net in (*PORTS, *INNER) if net not in nets])


def _with_net(item, terminal, net):
    nets = list(item.nets)
    nets[terminal] = net
    return replace(item, nets=tuple(nets))


def tap_removed(rng, design):
    index, item = _pick(rng, design.drawn, "pfet", "deep")
    design.drawn[index] = replace(item, taps=rng.choice([(), (None,), ("unwired",)]))


def tap_moved(rng, design):
    index, item = _pick(rng, design.drawn, "pfet", "deep")
    design.drawn[index] = replace(item, taps=(_other_net(rng, item.nets[3]),))


def second_tap_on_another_net(rng, design):
    index, item = _pick(rng, design.drawn, "pfet", "deep")
    design.drawn[index] = replace(item, taps=(*item.taps, _other_net(rng, item.nets[3])))


def substrate_tapped_by_another_net(rng, design):
    design.substrate_taps = [*rng.choice([[], ["vss"]]), _other_net(rng, "vss")]


def tap_butted_against_a_drain(rng, design):
    index, item = _pick(rng, design.drawn, "nfet", "pfet", "deep")
    design.drawn[index] = replace(item, is_butted=True)


def source_fed_through_its_body(rng, design):
    index, item = _pick(rng, design.drawn, "nfet", "pfet", "deep")
    design.drawn[index] = replace(_with_net(item, 2, "stray"), taps=(*item.taps, "stray"))


def terminal_fed_through_another_well(rng, design):
    index, item = _pick(rng, design.drawn, "pfet", "deep")
    users = [
        (other, terminal)
        for other, user in enumerate(design.drawn)
        for terminal, net in enumerate(user.nets[:3])
        if net == item.nets[3] and other != index
    ]
    other, terminal = rng.choice(users)
    design.drawn[index] = replace(item, taps=(*item.taps, "stray"))
    design.drawn[other] = _with_net(design.drawn[other], terminal, "stray")


def well_biased_through_another_well(rng, design):
    on_supply = [i for i, item in enumerate(design.drawn) if item.taps == ("vdd",)]
    first, second = rng.sample(on_supply, 2)
    design.drawn[first] = replace(design.drawn[first], taps=("vdd", "stray"))
    design.drawn[second] = replace(design.drawn[second], taps=("stray",))


def well_removed(rng, design):
    index, item = _pick(rng, design.drawn, "pfet", "deep")
    design.drawn[index] = replace(item, has_well=False)


def nwells_merged(rng, design):
    design.shares_nwell = True


def oxide_changed(rng, design):
    index, item = _pick(rng, design.drawn, "nfet", "pfet", "deep")
    design.drawn[index] = replace(item, is_thick=True)


def junction_between_the_supplies(rng, design):
    design.junctions.append(("vdd", "vss"))


def bulk_changed_in_the_netlist(rng, design):
    index, item = _pick(rng, design.listed, "nfet", "pfet", "deep", "resistor")
    wrong = rng.choice([_other_net(rng, item.nets[-1]), "vdd!", "lonely"])
    design.listed[index] = _with_net(item, -1, wrong)


def well_said_to_be_the_substrate(rng, design):
    index, item = _pick(rng, design.listed, "pfet", "deep")
    design.listed[index] = _with_net(item, -1, rng.choice(["0", "sub", "sub!", "gnd!"]))


def gate_left_floating_in_both(rng, design):
    index, item = _pick(rng, design.drawn, "nfet", "pfet", "deep")
    design.drawn[index] = design.listed[index] = _with_net(item, 1, "floating")


def well_left_floating_in_both(rng, design):
    index, item = _pick(rng, design.drawn, "pfet", "deep")
    floating = replace(_with_net(item, 3, "floating"), taps=rng.choice([(), ("floating",)]))
    design.drawn[index] = design.listed[index] = floating


def nwell_grounded_in_both(rng, design):
    index = rng.choice([i for i, item in enumerate(design.drawn) if item.taps == ("vdd",)])
    grounded = replace(_with_net(design.drawn[index], 3, "vss"), taps=("vss",))
    design.drawn[index] = design.listed[index] = grounded


def substrate_off_ground_in_both(rng, design):
    # A port that is on nothing else would be a pin for the substrate, which is no fault.
    in_use = {net for item in design.drawn if item.kind == "pfet" for net in item.nets}
    design.substrate_name = rng.choice(sorted(in_use))
    design.substrate_taps = [design.substrate_name]


def thin_oxide_on_five_volts(rng, design):
    design.supplies = {"vdd": rng.choice([4.5, 5, 5.5])}


def box_rewired(rng, design):
    items = rng.choice([design.drawn, design.listed])
    index, item = _pick(rng, items, "box")
    pin = rng.randrange(len(BOX_PINS))
    items[index] = _with_net(item, pin, rng.choice([_other_net(rng, item.nets[pin]), "nothing"]))


def box_pins_crossed(rng, design):
    index, item = _pick(rng, design.drawn, "box")
    first, second = rng.sample(range(len(BOX_PINS)), 2)
    crossed = _with_net(_with_net(item, first, item.nets[second]), second, item.nets[first])
    design.drawn[index] = crossed


def box_removed_or_doubled(rng, design):
    items = rng.choice([design.drawn, design.listed])
    index, item = _pick(rng, items, "box")
    items[index : index + 1] = rng.choice([[], [item, item]])


def box_renamed(rng, design):
    design.box_name = rng.choice(["box2", "my_box", "bo"])


def box_pin_unlabelled(rng, design):
    design.box_labels = tuple(rng.sample(BOX_PINS, 3))


def wire_into_the_box(rng, design):
    design.into_box = _other_net(rng)


def device_hidden_in_an_empty_subcircuit(rng, design):
    nets = rng.sample((*PORTS, *INNER), 3)
    design.further = f"Xhidden {' '.join(nets)} hidden"
    design.definitions += rng.choice(["", subckt("* to do", ("a", "b", "c"), "hidden")])


def parameter_that_multiplies(rng, design):
    index, item = _pick(rng, design.listed, "nfet", "pfet", "deep", "resistor", "mim", "box")
    name = rng.choice(["m", "M", "mult", "MULT", "mf", "multi", "ng", "scale", "$m", "s", "copies"])
    design.listed[index] = replace(item, words=f"{name}={rng.choice([2, 3, 8])}")


def size_given_twice(rng, design):
    index, item = _pick(rng, design.listed, "nfet", "pfet", "deep", "resistor", "mim")
    name = rng.choice(["w", "l", "r_width", "r_length", "c_width", "c_length", "$w", "$l", "width"])
    design.listed[index] = replace(item, words=f"{name}=13u")


def size_off_by_a_little(rng, design):
    items = rng.choice([design.drawn, design.listed])
    index, item = _pick(rng, items, "nfet", "pfet", "deep", "resistor", "mim")
    items[index] = replace(item, size=round(item.size + rng.choice([-0.02, -0.01, 0.01, 0.05]), 3))


def nets_linked_in_the_netlist(rng, design):
    first, second = rng.sample((*PORTS, *INNER), 2)
    form = rng.choice(["*.CONNECT {} {}", ".connect {} {}", "R9 {} {} 0", "V9 {} {} 0"])
    design.further = form.format(first, second)


MUTATIONS = (
    *(tap_removed, tap_moved, second_tap_on_another_net, substrate_tapped_by_another_net),
    *(tap_butted_against_a_drain, source_fed_through_its_body, terminal_fed_through_another_well),
    *(well_biased_through_another_well, well_removed, nwells_merged, oxide_changed),
    *(junction_between_the_supplies, bulk_changed_in_the_netlist, well_said_to_be_the_substrate),
    *(gate_left_floating_in_both, well_left_floating_in_both, nwell_grounded_in_both),
    *(substrate_off_ground_in_both, thin_oxide_on_five_volts),
    *(box_rewired, box_pins_crossed, box_removed_or_doubled, box_renamed, box_pin_unlabelled),
    *(wire_into_the_box, device_hidden_in_an_empty_subcircuit),
    *(parameter_that_multiplies, size_given_twice, size_off_by_a_little),
    nets_linked_in_the_netlist,
)
