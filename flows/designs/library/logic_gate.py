"""The bench and limit of `logic_gate`."""

from ecg2gds.cells.blocks.logic import LogicGate, logic_gate
from ecg2gds.flows import Design, Limit, StandardBench


def benches(p: LogicGate) -> list[StandardBench]:
    return [StandardBench.logic_gate(p.input_ports.split(), is_nand=p.function == "nand")]


design = Design(
    logic_gate, benches=benches, limits=[Limit("wrong_states", high=0)], fixed=["inputs"]
)
