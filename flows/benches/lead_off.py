"""How soon a front end reports that an electrode has come off."""

import math
from dataclasses import replace

from ecg2gds.flows.benches.analyses import GEAR, MOST_STEPS, transient, voltages
from ecg2gds.flows.benches.bench import Bench, Chart, Coverage, DeviceUnderTest, Measurement
from ecg2gds.flows.benches.body import Cable, on_body
from ecg2gds.flows.benches.curves import largest, settling_time
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.simulate.raw import Results

_OPENS_S = 0.1
_WATCHED_S = 2.5
_HIGH_SHARE, _LOW_SHARE = 0.8, 0.2  # of the supply
_CABLE = Cable(series_ohm=0, to_earth_f=1e-9)


def lead_off(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Open each input in turn, and measure the time until the pin stays high.

    The figure is NaN if the pin is not low while all the electrodes are on.
    """

    def measure(results: Results, _: Measurement) -> Measurement:
        waits_s, curves = [], {}
        for lead, run in results.items():
            time_s, flag_v = run["time"] - _OPENS_S, run["lead_off"]
            is_low_before = flag_v[time_s < 0].max() < _LOW_SHARE * rig.supply_v
            wait_s = settling_time(time_s, _HIGH_SHARE * rig.supply_v - flag_v, 0)
            waits_s.append(wait_s if is_low_before else math.nan)
            curves[f"{rig.port_on(lead)} open"] = (time_s, flag_v)
        chart = Chart("Lead-off detection", "Time, s", f"{rig.port_on('lead_off')}, V", curves)
        return Measurement({"lead_off_s": largest(waits_s)}, charts=[chart])

    circuit = on_body(rig, "lead off", dut, cable=_CABLE)
    circuit["Imains"].dc_value = 0
    circuit.V("opening", "opening", circuit.gnd, f"pwl(0 0 {_OPENS_S:g} 0 {_OPENS_S * 1.01:g} 1)")
    analyses = {}
    for lead in rig.inputs:
        # A negative copy of the gel's conductance takes that away, for the lead that is chosen.
        gel_ohm = circuit[f"Rgel_{lead}"].resistance
        circuit.V(f"chosen_{lead}", f"chosen_{lead}", circuit.gnd, 0)
        current = f"-v(opening)*v(chosen_{lead})*v(gel_{lead},{lead})/{gel_ohm:.17g}"
        circuit.B(f"opening_{lead}", f"gel_{lead}", lead, i=current)
        choice = (f"alter vchosen_{other} dc={1 if other == lead else 0}" for other in rig.inputs)
        opening = transient(
            0.02, _OPENS_S + _WATCHED_S, voltages("lead_off"), prepare=(GEAR, *choice)
        )
        analyses[lead] = replace(opening, most_steps=MOST_STEPS)
    return Bench("lead_off", circuit, analyses, measure, lumped=True, coverage=Coverage.CORNERS)
