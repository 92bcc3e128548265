"""gm/Id tables of the foundry's transistors.

The method is that of Jespers and Murmann, "Systematic Design of Analog CMOS Circuits".
"""

from dataclasses import dataclass
from itertools import chain

import numpy as np
from PySpice.Spice.Netlist import Circuit

from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.flows.benches.bench import Floats
from ecg2gds.flows.simulate.deck import Analysis, Simulation
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.flows.sizing.space import three_digits
from ecg2gds.pdk.devices import MAX_GATE_LENGTH_UM, mosfet_model

_LENGTHS_UM = (0.7, 1.0, 1.5, 2.0, 3.0, 5.0, 8.0)
_SIMULATED_WIDTH_UM = 10.0
_DRAIN_V = 0.6
_WIDTH_RANGE_UM = (2.0, 2000.0)  # A matched device needs two fingers.


@dataclass(frozen=True)
class GmIdTable:
    """The efficiency, current density and intrinsic gain of one kind of transistor.

    There is a row for each length. Along a row, the gate rises from weak inversion to strong.
    """

    gm_per_id: Floats
    ua_per_um: Floats
    intrinsic_gain: Floats  # gm / gds

    @classmethod
    def of(cls, polarity: str, oxide: str, simulator: Simulator) -> "GmIdTable":
        """Simulate the table, with one transistor of each length."""
        model = mosfet_model(p_channel=polarity == "p", thick=oxide == "thick")
        sign = -1 if polarity == "p" else 1
        circuit = Circuit("gm/Id")
        circuit.V("gate", "gate", circuit.gnd, 0)
        circuit.V("drain", "drain", circuit.gnd, sign * _DRAIN_V)
        nodes = ("drain", "gate", circuit.gnd, circuit.gnd)
        for row, l_um in enumerate(_LENGTHS_UM):
            circuit.X(row, model.name, *nodes, w=f"{_SIMULATED_WIDTH_UM}u", l=f"{l_um}u")
        probes = {
            quantity: [f"@m.x{row}.m0[{quantity}]" for row in range(len(_LENGTHS_UM))]
            for quantity in ("id", "gm", "gds")
        }
        sweep = Analysis(
            f"dc vgate {sign * 0.4:g} {sign * 1.8:g} {sign * 0.01:g}",
            tuple(chain.from_iterable(probes.values())),
        )
        vectors = simulator.run(Simulation(circuit, {"sweep": sweep}))["sweep"]

        def table(quantity: str) -> Floats:
            rows: Floats = np.abs([vectors[probe] for probe in probes[quantity]])
            return rows

        current_a, gm_s, gds_s = table("id"), table("gm"), table("gds")
        # Far below threshold, leakage makes gm/Id rise and fall. Interpolation needs it only to
        # fall, so each entry becomes the largest of those from it to the end of its row.
        gm_per_id = np.fliplr(np.maximum.accumulate(np.fliplr(gm_s / current_a), axis=1))
        return cls(gm_per_id, current_a * 1e6 / _SIMULATED_WIDTH_UM, gm_s / gds_s)

    def sized(self, current_ua: float, gm_per_id: float, own_gain: float = 0) -> Mos:
        """Size a transistor for a current and a gm/Id.

        It gets the shortest length whose intrinsic gain reaches `own_gain`, or else the longest.
        If it would be too narrow to draw, it is made wider and longer in proportion.
        """

        def look_up(values: Floats, row: int) -> float:
            # The signs are flipped because `interp` needs a rising axis.
            return float(np.exp(np.interp(-gm_per_id, -self.gm_per_id[row], np.log(values[row]))))

        rows = range(len(_LENGTHS_UM))
        with_enough_gain = [row for row in rows if look_up(self.intrinsic_gain, row) >= own_gain]
        row = with_enough_gain[0] if with_enough_gain else rows[-1]
        ideal_w_um = current_ua / look_up(self.ua_per_um, row)
        w_um = float(np.clip(ideal_w_um, *_WIDTH_RANGE_UM))
        stretch = max(w_um / ideal_w_um, 1)
        l_um = min(_LENGTHS_UM[row] * stretch, MAX_GATE_LENGTH_UM / 2)
        return Mos(w_um=three_digits(w_um), l_um=three_digits(l_um))
