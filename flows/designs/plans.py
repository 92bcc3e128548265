"""For each design: its benches, and the limits that hold after layout."""

from ecg2gds.cells.front_ends import six_lead
from ecg2gds.cells.params import Params
from ecg2gds.flows.benches.bench import Plan
from ecg2gds.flows.designs.amplifier_plans import op_amp_plan
from ecg2gds.flows.designs.cell_plans import active_plan, passive_plan, switching_plan
from ecg2gds.flows.designs.front_end_plans import front_end_plan
from ecg2gds.flows.ecg.ecg_file import EcgFile
from ecg2gds.flows.errors import InputError

_SUPPLY_V = {"thin": 3.3, "thick": 5.0}  # for cells that have no supply of their own


def plan_for(parameters: Params, ecg: EcgFile | None = None, supply_scale: float = 1) -> Plan:
    supply_v = supply_scale * nominal_supply_v(parameters)
    if plan := front_end_plan(parameters, supply_v, ecg):
        return plan
    if ecg:
        raise InputError("only a front end takes an ECG record")
    finders = (op_amp_plan, passive_plan, active_plan, switching_plan)
    return next(plan for find in finders if (plan := find(parameters, supply_v)))


def nominal_supply_v(parameters: Params) -> float:
    if isinstance(parameters, six_lead.SixLead):
        return six_lead.SUPPLY_V
    return getattr(parameters, "supply_v", _SUPPLY_V[getattr(parameters, "oxide", "thin")])
