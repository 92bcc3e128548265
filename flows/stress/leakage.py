"""The leakage test: which net is weakest, how much it takes, and what fails first."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import batched
from typing import NamedTuple

from ecg2gds.cells.units import with_prefix
from ecg2gds.flows.benches.bench import Chart, Curve
from ecg2gds.flows.errors import SimulationError
from ecg2gds.flows.results.stress import Mark, StressTest
from ecg2gds.flows.status import Status, overall
from ecg2gds.flows.stress.leak_search import Leak, Weakness, least_breaking
from ecg2gds.flows.stress.leak_sites import (
    LeakSite,
    leak_position_um,
    leak_sites,
    transfer_resistances,
    without_lesser_joints,
)
from ecg2gds.flows.stress.leak_trials import BODY_TEMPERATURE_C, FOLLOWED_S, LeakTrials
from ecg2gds.flows.stress.testbed import Testbed, first_error, path_of

_NAME = "leakage"
_CONDITIONS = (
    f"At {BODY_TEMPERATURE_C:g} °C, 10 pA of either sign into each inner net with a junction or a "
    "MIM, and 1 nA into each pin, one at a time"
)
_INNER_A, _PIN_A = 10e-12, 1e-9
_SEARCHED_OVER_NEEDED = 100  # No larger leak is tried.
_NEGLIGIBLE_SHIFT_V = 1e-4  # It changes the current of a transistor by 0.4 % at most.
_MOST_NETS_LISTED = 6
_NETS_AT_A_TIME = 2
_NETS_PER_DECK = 40
_MOST_TRANSIENTS = 3
_PAST_THE_LEAST = 1.2  # At the least leak itself, the output would take for ever to get there.


class _Confirmation(NamedTuple):
    """What a transient showed of one leak."""

    status: Status
    words: str
    curves: dict[str, Curve]


def leakage_test(bed: Testbed) -> StressTest:
    try:
        trials = LeakTrials.of(bed)
        sites = _most_sensitive_first(trials)
    except SimulationError as error:
        return StressTest(_NAME, _CONDITIONS, Status.INCOMPLETE, f"It has no figures: {error}")
    if trials.missed_anyway and not trials.limits:
        summary = f"Even with no leak, {trials.missed_anyway[0]}."
        return StressTest(_NAME, _CONDITIONS, Status.FAIL, summary)
    if not trials.limits:
        return StressTest(_NAME, _CONDITIONS, None, "The design has no limit for a leak to break.")

    inner = _weakest(trials, [site for site in sites if not site.is_pin], _INNER_A)
    pins = _weakest(trials, [site for site in sites if site.is_pin], _PIN_A)
    weakest_first = sorted([*inner, *pins], key=_share_of_needed)
    confirmations = []
    if bed.is_amplifier:
        leaks = list(_leaks_to_follow(weakest_first, sites))[:_MOST_TRANSIENTS]
        confirmations = bed.simulator.map("leaks in time", partial(_confirm, trials), leaks)

    has_failed = bool(trials.missed_anyway) or any(map(_fails, weakest_first))
    statuses = [Status.FAIL if has_failed else Status.PASS, *(c.status for c in confirmations)]
    metrics = {
        "least_leakage_pa": _least_a(inner, _INNER_A) / 1e-12,
        "least_pin_leakage_na": _least_a(pins, _PIN_A) / 1e-9,
    }
    curves = {label: curve for each in confirmations for label, curve in each.curves.items()}
    return StressTest(
        _NAME,
        _CONDITIONS,
        overall(statuses),
        _summary(trials, weakest_first, confirmations),
        metrics,
        (*map(_in_words, weakest_first), *(each.words for each in confirmations)),
        tuple(_marks(bed, weakest_first)),
        (Chart("Output after a leak begins", "Time, s", "Output, V", curves),) if curves else (),
    )


def _most_sensitive_first(trials: LeakTrials) -> list[LeakSite]:
    """Rank an amplifier's inner nets by linear sensitivity.

    Pins are not ranked, as the benches hold them differently for small signals. Nor are the nets of
    other blocks, which have no one operating point. Each of those is tried.
    """
    bed = trials.bed
    sites = leak_sites(bed.dut.netlist)
    if not bed.is_amplifier:
        return sites

    def ranked(some: Sequence[LeakSite]) -> list[LeakSite]:
        nets = [site.net for site in some]
        bench = partial(transfer_resistances, trials.benches[0](bed.dut), nets=nets)
        found = bed.measure([bench], settings=trials.settings)
        if error := first_error(found):
            raise SimulationError(error, bed.folder)
        return [site._replace(transfer_ohm=found.metrics[site.net]) for site in some]

    pins = [site for site in sites if site.is_pin]
    inner = [site for site in sites if not site.is_pin]
    parts = bed.simulator.map("sensitivity", ranked, list(batched(inner, _NETS_PER_DECK)))
    inner = sorted((site for part in parts for site in part), key=lambda s: -(s.transfer_ohm or 0))
    return [*without_lesser_joints(inner, bed.dut.netlist), *pins]


def _weakest(trials: LeakTrials, sites: Sequence[LeakSite], needed_a: float) -> list[Weakness]:
    """Return the weakest nets, the weakest first. Each is searched only as far as could list it."""
    found: list[Weakness] = []
    most_a = needed_a * _SEARCHED_OVER_NEEDED
    search = partial(least_breaking, trials.steady_state, at_rest_v=trials.at_rest_v)
    for some in batched(sites, _NETS_AT_A_TIME):
        moved = [s for s in some if s.transfer_ohm is None or _is_moved_by(s, most_a)]
        leaks = [Leak(site, sign * most_a) for site in moved for sign in (1, -1)]
        if not leaks:
            break
        weaknesses = trials.bed.simulator.map("", search, leaks)
        by_net: dict[str, Weakness] = {}
        for weakness in sorted([*found, *filter(None, weaknesses)], key=lambda w: w.size_a):
            by_net.setdefault(weakness.leak.site.net, weakness)
        found = list(by_net.values())[:_MOST_NETS_LISTED]
        if found:
            most_a = min(most_a, max(needed_a, 2 * found[0].size_a))
        if len(found) == _MOST_NETS_LISTED:
            most_a = min(most_a, found[-1].size_a)
    return found


def _is_moved_by(site: LeakSite, current_a: float) -> bool:
    return (site.transfer_ohm or 0) * current_a > _NEGLIGIBLE_SHIFT_V


def _needed_a(site: LeakSite) -> float:
    return _PIN_A if site.is_pin else _INNER_A


def _share_of_needed(weakness: Weakness) -> float:
    return weakness.size_a / _needed_a(weakness.leak.site)


def _fails(weakness: Weakness) -> bool:
    return _share_of_needed(weakness) <= 1


def _least_a(weakest_first: Sequence[Weakness], needed_a: float) -> float:
    return weakest_first[0].size_a if weakest_first else needed_a * _SEARCHED_OVER_NEEDED


def _leaks_to_follow(
    weakest_first: Sequence[Weakness], sites: Sequence[LeakSite]
) -> Iterator[Leak]:
    """Yield a leak that should break each failing net, and the needed one for any other."""
    for weakness in weakest_first:
        site, current_a = weakness.leak
        scale = _PAST_THE_LEAST if _fails(weakness) else 1 / _share_of_needed(weakness)
        yield Leak(site, current_a * scale)
    if not weakest_first:
        site = max(sites, key=lambda site: (site.transfer_ohm or 0) * _needed_a(site))
        yield from (Leak(site, sign * _needed_a(site)) for sign in (1, -1))


def _confirm(trials: LeakTrials, leak: Leak) -> _Confirmation:
    """Follow a leak in time. This can fail a design, but cannot clear one that has failed."""
    sign = "into" if leak.current_a > 0 else "out_of"
    label = _leak_in_words(leak)
    try:
        drift = trials.drift(leak, f"{sign}_{leak.site.net.replace('/', '_')}")
    except SimulationError as error:
        return _Confirmation(Status.INCOMPLETE, f"with {label}, the transient fails: {error}", {})
    final_v = drift.curve[1][-1]
    words = f"in a transient with {label}, {drift.output} "
    if drift.leaves_s is None:
        words += f"is at {final_v:.3g} V after {FOLLOWED_S:g} s"
        return _Confirmation(Status.PASS, words, {label: drift.curve})
    words += f"leaves its limit in {drift.leaves_s:.3g} s and ends at {final_v:.3g} V"
    is_within_needed = abs(leak.current_a) <= _needed_a(leak.site) * (1 + 1e-9)
    status = Status.FAIL if is_within_needed else Status.PASS
    return _Confirmation(status, words, {label: drift.curve})


def _leak_in_words(leak: Leak) -> str:
    direction = "into" if leak.current_a > 0 else "out of"
    place = f"the pin {leak.site.net}" if leak.site.is_pin else path_of(leak.site.net)
    return f"{with_prefix(abs(leak.current_a), 'A')} {direction} {place}"


def _in_words(weakness: Weakness) -> str:
    return f"with {_leak_in_words(weakness.leak)}, {weakness.misses[0]}"


def _summary(
    trials: LeakTrials, weakest_first: Sequence[Weakness], confirmations: Sequence[_Confirmation]
) -> str:
    if weakest_first:
        leak, missed = weakest_first[0]
        summary = (
            f"The weakest net gives way at {_leak_in_words(leak)}, where it must take "
            f"{with_prefix(_needed_a(leak.site), 'A')}: {missed[0]}."
        )
    else:
        summary = f"Every net takes {_SEARCHED_OVER_NEEDED} times what it must."
    if trials.missed_anyway:
        return f"Even with no leak, {trials.missed_anyway[0]}. {summary}"
    doubts = [each.words for each in confirmations if each.status is not Status.PASS]
    if doubts and not any(map(_fails, weakest_first)):
        return f"The steady state holds, but {doubts[0]}."
    return summary


def _marks(bed: Testbed, weaknesses: Sequence[Weakness]) -> Iterator[Mark]:
    for weakness in weaknesses:
        net = weakness.leak.site.net
        if position_um := leak_position_um(bed.extracted, net):
            label = f"{path_of(net)}: {with_prefix(weakness.size_a, 'A')}"
            yield Mark(label, *position_um, fails=_fails(weakness))
