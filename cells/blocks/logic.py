"""Static CMOS logic, as one row of NMOS facing one row of PMOS."""

from typing import Literal

from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.mos_params import Mos, Oxide
from ecg2gds.cells.devices.mos_row import Transistor, mos_row
from ecg2gds.cells.errors import ParameterError
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param

Function = Literal["inverter", "nand", "nor"]
MOST_WIDTH_UM = 60.0


class Logic:
    """Collects gates, then adds all their transistors to a circuit with `vdd` and `vss`."""

    def __init__(self) -> None:
        self.nmos: list[Transistor] = []
        self.pmos: list[Transistor] = []

    def gate(self, function: Function, inputs: str, out: str, size: Mos) -> None:
        """Add one gate. `size` is that of its NMOS transistors, and each PMOS is twice as wide."""
        if size.w_um > MOST_WIDTH_UM:
            raise ParameterError(
                f"w_um={size.w_um:g} is over the {MOST_WIDTH_UM:g} µm of a logic gate"
            )
        gates = inputs.split()
        pmos_size = Mos(w_um=size.w_um * 2, l_um=size.l_um)
        self.nmos += _network(gates, out, "vss", size, in_series=function == "nand")
        self.pmos += _network(gates, out, "vdd", pmos_size, in_series=function == "nor")

    def add_to(self, c: Circuit, oxide: Oxide) -> None:
        """Add the two rows to a circuit, the PMOS above the NMOS, between supply rails."""
        nmos_nets = {net for transistor in self.nmos for net in transistor.nets}
        pmos_nets = {net for transistor in self.pmos for net in transistor.nets}
        private = (nmos_nets ^ pmos_nets) - set(c.ports)  # nets that stay within one row
        pmos = c.include("p", mos_row(self.pmos, "p", oxide, "vdd", private=private))
        nmos = c.include("n", mos_row(self.nmos, "n", oxide, "vss", private=private))
        c.flip(pmos)
        c.stack(pmos, nmos)
        c.rails(top="vdd", bottom="vss")


def _network(
    gates: list[str], out: str, rail: str, size: Mos, *, in_series: bool
) -> list[Transistor]:
    """Return a pull-up or pull-down network from `out` to `rail`: one transistor for each gate."""
    nodes = [out, *(f"{out}_{index}" for index in range(1, len(gates))), rail]
    transistors = []
    for index, gate in enumerate(gates):
        drain, source = (nodes[index], nodes[index + 1]) if in_series else (out, rail)
        transistors.append(Transistor.sized(f"{out}_{gate}", f"{drain} {gate} {source}", size))
    return transistors


class LogicGate(Params):
    """The parameters of `logic_gate`."""

    supply_v: float = param(3.3, "supply", 1.2, 5.5)
    function: Function = param("nand", "what it computes")
    inputs: int = param(2, "inputs of a NAND or NOR", 2, 4)
    oxide: Oxide = param("thin", "3.3 V or 5 and 6 V gate oxide")
    size: Mos = param(Mos(w_um=1.5, l_um=0.7), "an NMOS; a PMOS is twice as wide")

    @property
    def input_ports(self) -> str:
        """The names of the inputs, separated by spaces."""
        count = 1 if self.function == "inverter" else self.inputs
        return " ".join("abcd"[:count])


@cell
def logic_gate(p: LogicGate) -> Circuit:
    """Inverter, NAND or NOR."""
    c = Circuit(ports=f"{p.input_ports} y vdd vss")
    logic = Logic()
    logic.gate(p.function, p.input_ports, "y", p.size)
    logic.add_to(c, p.oxide)
    c.pins("left", p.input_ports)
    c.pins("right", "y")
    return c
