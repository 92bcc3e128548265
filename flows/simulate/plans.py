"""For each design: its benches, and the limits that hold after layout."""

from ecg2gds.cells.params import Params
from ecg2gds.flows.simulate.amplifier_plans import amplifier_plan
from ecg2gds.flows.simulate.bench import Plan
from ecg2gds.flows.simulate.cell_plans import active_plan, passive_plan, switching_plan


def plan_for(parameters: Params) -> Plan:
    plans = (
        find(parameters) for find in (amplifier_plan, passive_plan, active_plan, switching_plan)
    )
    return next(plan for plan in plans if plan)
