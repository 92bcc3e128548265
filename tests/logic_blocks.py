"""A made-up standard-cell library under the foundry's names, and random blocks of its cells."""

import random
from dataclasses import dataclass

from ecg2gds.pdk.layers import NWELL
from tests.boards import Board, subckt

LIBRARY = "gf180mcu_fd_sc_mcu7t5v0"
POWER = {"VDD": "vdd", "VNW": "vdd", "VPW": "vss", "VSS": "vss"}
# Each cell's signal pins with the output last, then its NMOS and PMOS as drain, gate and source.
CELLS = {
    "inv_1": ("I ZN", "ZN I VSS", "ZN I VDD"),
    "buf_1": ("I Z", "n I VSS, Z n VSS", "n I VDD, Z n VDD"),
    "nand2_1": ("A1 A2 ZN", "ZN A1 n, n A2 VSS", "ZN A1 VDD, ZN A2 VDD"),
    "nor2_1": ("A1 A2 ZN", "ZN A1 VSS, ZN A2 VSS", "ZN A1 n, n A2 VDD"),
    "aoi21_1": ("A1 A2 B ZN", "ZN A1 n, n A2 VSS, ZN B VSS", "p A1 VDD, p A2 VDD, ZN B p"),
    "fillcap_4": ("", "a b VSS", "b a VDD"),
    "fillcap_8": ("", "a b VSS, c d VSS", "b a VDD, d c VDD"),
    "antenna": ("I", "", ""),
    "fill_1": ("", "", ""),
}
GATES = tuple(CELLS)[:5]


def _transistors(text):
    return [transistor.split() for transistor in text.split(",") if transistor]


def library_spice():
    cells = []
    for name, (pins, nmos, pmos) in CELLS.items():
        lines = [
            f"X_{kind}{number} {' '.join(nets)} {bulk} {kind}fet_06v0 w=1u l=0.5u"
            for kind, bulk, text in (("n", "VPW", nmos), ("p", "VNW", pmos))
            for number, nets in enumerate(_transistors(text))
        ]
        if name == "antenna":
            lines = ["D0 VPW I diode_nd2ps_06v0 area=0.36p", "D1 I VNW diode_pd2nw_06v0 area=0.36p"]
        cells.append(subckt("\n".join(lines), (*pins.split(), *POWER), f"{LIBRARY}__{name}"))
    return "".join(cells)


def install_library(folder):
    """As a PDK under `folder`."""
    spice = folder / f"gf180mcuD/libs.ref/{LIBRARY}/spice"
    spice.mkdir(parents=True)
    (spice / f"{LIBRARY}.spice").write_text(library_spice())
    return folder


def _drawn_cell(board, name):
    pins, nmos, pmos = CELLS[name]
    cell = board.child(f"{LIBRARY}__{name}").diffusion("p", "VPW")
    for nets in _transistors(nmos):
        cell.mos("n", *nets, thick=True)
    if name == "antenna":
        cell.diode("n", "I", thick=True)
    with cell.well(NWELL):
        cell.diffusion("n", "VNW")
        for nets in _transistors(pmos):
            cell.mos("p", *nets, thick=True)
        if name == "antenna":
            cell.diode("p", "I", thick=True)
    return cell.finish(*pins.split(), *POWER)


@dataclass(frozen=True)
class Gate:
    name: str
    cell: str
    nets: tuple[str, ...]  # in the order of its signal pins

    @property
    def pins(self):
        return dict(zip(CELLS[self.cell][0].split(), self.nets, strict=True))


def random_block(seed, gate_count):
    """Its gates and its ports: random logic, a long chain of equal cells, diodes and fillers."""
    rng, nets = random.Random(seed), [f"in{number}" for number in range(8)]
    gates = []
    for number in range(gate_count):
        cell = "inv_1" if number % 200 >= 160 else rng.choice(GATES)
        inputs = rng.sample(nets[-30:], len(CELLS[cell][0].split()) - 1)
        if number % 200 >= 160:
            inputs = nets[-1:]
        nets.append(f"n{number}")
        gates.append(Gate(f"g{number}", cell, (*inputs, nets[-1])))
    gates += (Gate(f"ant{n}", "antenna", (rng.choice(nets[::6]),)) for n in range(gate_count // 8))
    fillers = ("fillcap_4", "fillcap_8", "fill_1")
    gates += (Gate(f"fill{n}", rng.choice(fillers), ()) for n in range(gate_count // 3))
    rng.shuffle(gates)
    return gates, (*nets[:8], *nets[-8:])


def drawn_block(gates, ports, power=POWER):
    board = Board()
    cells = {name: _drawn_cell(board, name) for name in sorted({gate.cell for gate in gates})}
    for gate in gates:
        board.place(cells[gate.cell], **gate.pins, **power)
    return board.finish(*ports, *sorted(set(power.values())))


def block_verilog(gates, ports, power=POWER):
    ports = (*ports, *sorted(set(power.values())))
    lines = [f"module top ({', '.join(ports)});", *(f"inout {port};" for port in ports)]
    for gate in gates:
        pins = ", ".join(f".{pin}({net})" for pin, net in (gate.pins | power).items())
        lines.append(f"{LIBRARY}__{gate.cell} {gate.name} ({pins});")
    return "\n".join([*lines, "endmodule", ""])
