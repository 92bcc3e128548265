"""From a recording of the simplified netlist to the current in every terminal of the layout."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, hstack

from ecg2gds.cells.netlist import Device, Netlist
from ecg2gds.flows.benches.bench import Floats
from ecg2gds.flows.extract.lumped import parallel_key
from ecg2gds.flows.extract.node_voltages import graph_of, voltages_between_held
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.flows.stress.recordings import Recording
from ecg2gds.pdk.devices import RESISTORS
from ecg2gds.pdk.values import nominal_values

_MOST_PATTERNS = 24
_NEGLIGIBLE_SHARE = 1e-3  # of the largest alternating current


class Currents(NamedTuple):
    """The current into each terminal (rows) in one analysis, as a few patterns (columns).

    The first pattern is the mean. The others alternate and are uncorrelated. So in any wire, the
    squares of the currents that the patterns cause there add up to its mean square.
    """

    where: str
    amperes: Floats


class TerminalCurrents:
    """Shares out the simulated currents among the devices that the simplified netlist combined.

    Devices in parallel get equal shares. A resistor's current follows from the nets' voltages.
    `terminals` lists the rows of the result.
    """

    def __init__(self, extracted: Parasitics, simplified: Netlist) -> None:
        devices = [extracted.on_nets(device) for device in extracted.netlist.devices]
        self.terminals = [(d.name, index) for d in devices for index in range(len(d.nets))]
        self._row_of = {terminal: row for row, terminal in enumerate(self.terminals)}
        combined = [device for device in simplified.devices if device.model.kind not in RESISTORS]
        self._simulated = [(d.name, index) for d in combined for index in range(len(d.nets) - 1)]
        resistors = [device for device in devices if device.model.kind in RESISTORS]
        simulated = {*simplified.ports, *(net for d in simplified.devices for net in d.nets)}
        self._held_nets = sorted(simulated & {net for r in resistors for net in r.nets[:2]})
        # It turns the simulated currents, followed by those nets' voltages, into the result.
        self._transform = hstack(
            [self._from_currents(devices, combined), self._from_voltages(resistors)]
        ).tocsr()

    def of(self, recording: Recording) -> Currents:
        waveforms = [recording.amperes[terminal] for terminal in self._simulated]
        waveforms += (recording.volts[net] for net in self._held_nets)
        signals = np.reshape(waveforms, (-1, len(recording.sweep)))
        amperes_per_unit = abs(self._transform).sum(axis=0)
        if recording.kind == "tran":
            patterns = _patterns(signals, recording.sweep, amperes_per_unit)
            return Currents(recording.where, self._transform @ patterns)
        # Each point of a DC sweep is a steady state. The one with the most current is kept.
        amperes = self._transform @ signals
        return Currents(recording.where, amperes[:, [np.abs(amperes).sum(axis=0).argmax()]])

    def _from_currents(self, devices: Sequence[Device], combined: Sequence[Device]) -> coo_array:
        column_of = {terminal: column for column, terminal in enumerate(self._simulated)}
        whole_of = {parallel_key(device): device for device in combined}
        entries = []
        for device in devices:
            whole = whole_of.get(parallel_key(replace(device, variant="")))
            if whole is None:  # It is a resistor, or has all its terminals on one net.
                continue
            last = len(device.nets) - 1
            is_turned = device.nets != whole.nets  # Its drain is the source of the whole.
            for index, whole_index in enumerate((2, 1, 0) if is_turned else range(last)):
                column, share = column_of[whole.name, whole_index], device.count / whole.count
                entries.append((self._row_of[device.name, index], column, share))
                entries.append((self._row_of[device.name, last], column, -share))
        return self._matrix(entries, len(self._simulated))

    def _from_voltages(self, resistors: Sequence[Device]) -> coo_array:
        """The joints between segments were not simulated, so their voltages are solved for."""
        nets = dict.fromkeys([*self._held_nets, *(net for r in resistors for net in r.nets[:2])])
        number_of = {net: number for number, net in enumerate(nets)}
        branches, entries = [], []
        for resistor in resistors:
            first, second = (number_of[net] for net in resistor.nets[:2])
            _, ohm = nominal_values(resistor.model, resistor.w_um, resistor.l_um)
            branches.append((first, second, 1 / ohm))
            for index, sign in ((0, 1), (1, -1)):
                row = self._row_of[resistor.name, index]
                entries += [(row, first, sign / ohm), (row, second, -sign / ohm)]
        held = len(self._held_nets)
        volts_per_volt = voltages_between_held(graph_of(branches, len(nets)), np.eye(held))
        return coo_array(self._matrix(entries, len(nets)) @ csr_array(volts_per_volt))

    def _matrix(self, entries: Sequence[tuple[int, int, float]], columns: int) -> coo_array:
        row, column, value = np.reshape(entries, (-1, 3)).T
        shape = (len(self.terminals), columns)
        return coo_array((value, (row.astype(int), column.astype(int))), shape)


def _patterns(signals: Floats, time_s: Floats, amperes_per_unit: Floats) -> Floats:
    """Return the signals' mean, and the principal components of what alternates around it."""
    weights = np.gradient(time_s)
    weights[[0, -1]] /= 2
    weights /= weights.sum()
    mean = signals @ weights
    alternating = (signals - mean[:, None]) * np.sqrt(weights)
    rms_a = np.linalg.norm(alternating, axis=1) * amperes_per_unit
    matters = rms_a > _NEGLIGIBLE_SHARE * rms_a.max(initial=0)
    in_amperes = alternating[matters] * amperes_per_unit[matters, None]
    _, _, shapes_in_time = np.linalg.svd(in_amperes, full_matrices=False)
    return np.column_stack([mean, alternating @ shapes_in_time[:_MOST_PATTERNS].T])
