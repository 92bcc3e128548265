"""gm/Id tables of the foundry's transistors (Jespers and Murmann, "Systematic Design of Analog
CMOS Circuits")."""

from dataclasses import dataclass

import numpy as np
from PySpice.Spice.Netlist import Circuit

from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.flows.benches.bench import Floats
from ecg2gds.flows.simulate.deck import Analysis, Simulation
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.pdk.devices import MAX_GATE_LENGTH_UM, mosfet_model

LENGTHS_UM = (0.7, 1.0, 1.5, 2.0, 3.0, 5.0, 8.0)
_WIDTH_UM, _DRAIN_V = 10.0, 0.6
_WIDTHS_UM = (2.0, 2000.0)  # a matched device needs two fingers


@dataclass(frozen=True)
class GmIdTable:
    """Rows are `LENGTHS_UM`. Along each, the gate rises from weak inversion to strong."""

    gm_per_id: Floats
    ua_per_um: Floats
    own_gain: Floats

    @classmethod
    def of(cls, polarity: str, oxide: str, simulator: Simulator) -> "GmIdTable":
        model = mosfet_model(p_channel=polarity == "p", thick=oxide == "thick")
        sign = -1 if polarity == "p" else 1
        circuit, rows = Circuit("gm/Id"), range(len(LENGTHS_UM))
        circuit.V("gate", "gate", circuit.gnd, 0)
        circuit.V("drain", "drain", circuit.gnd, sign * _DRAIN_V)
        for row, l_um in enumerate(LENGTHS_UM):
            circuit.X(
                row,
                model.name,
                "drain",
                "gate",
                circuit.gnd,
                circuit.gnd,
                w=f"{_WIDTH_UM}u",
                l=f"{l_um}u",
            )
        probes = {
            quantity: [f"@m.x{row}.m0[{quantity}]" for row in rows]
            for quantity in ("id", "gm", "gds")
        }
        sweep = Analysis(
            f"dc vgate {sign * 0.4:g} {sign * 1.8:g} {sign * 0.01:g}",
            tuple(p for each in probes.values() for p in each),
        )
        found = simulator.run(Simulation(circuit, {"sweep": sweep}))["sweep"]
        current_a, gm_s, gds_s = (
            np.abs([found[probe] for probe in each]) for each in probes.values()
        )
        # Far below threshold, leakage makes it rise and fall; the table needs it to fall.
        efficiency = np.maximum.accumulate((gm_s / current_a)[:, ::-1], axis=1)[:, ::-1]
        return cls(efficiency, current_a * 1e6 / _WIDTH_UM, gm_s / gds_s)

    def sized(self, current_ua: float, gm_per_id: float, own_gain: float = 0) -> Mos:
        """The shortest with this much gain of its own, or else the longest.

        A narrow one is stretched.
        """

        def at(values: Floats, row: int) -> float:
            return float(np.exp(np.interp(-gm_per_id, -self.gm_per_id[row], np.log(values[row]))))

        rows = range(len(LENGTHS_UM))
        row = next((row for row in rows if at(self.own_gain, row) >= own_gain), rows[-1])
        w_um = current_ua / at(self.ua_per_um, row)
        drawn_um = float(np.clip(w_um, *_WIDTHS_UM))
        l_um = min(LENGTHS_UM[row] * max(drawn_um / w_um, 1), MAX_GATE_LENGTH_UM / 2)
        return Mos(w_um=float(f"{drawn_um:.3g}"), l_um=float(f"{l_um:.3g}"))
