"""For each design: its benches, and the limits that hold after layout."""

from pathlib import Path

from ecg2gds.cells.params import Params
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.simulate.amplifier_plans import op_amp_plan
from ecg2gds.flows.simulate.bench import Plan
from ecg2gds.flows.simulate.cell_plans import active_plan, passive_plan, switching_plan
from ecg2gds.flows.simulate.front_end_plans import front_end_plan


def plan_for(parameters: Params, ecg: Path | None = None) -> Plan:
    if plan := front_end_plan(parameters, ecg):
        return plan
    if ecg:
        raise InputError("only a front end takes an ECG record")
    plans = (find(parameters) for find in (op_amp_plan, passive_plan, active_plan, switching_plan))
    return next(plan for plan in plans if plan)
