"""Whether two circuits are the same channel on the data: by matching, or else by simulation."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import cirq

from qlnc_cirq._formalism.verdict import Verdict
from qlnc_cirq._proof.attempt import Attempt, Reading
from qlnc_cirq._proof.branches import OutOfReach
from qlnc_cirq._proof.claim import Claim, cannot_judge
from qlnc_cirq._proof.events import Event
from qlnc_cirq._proof.gates.fusing import fused
from qlnc_cirq._proof.gates.steps import Opaque, Steps
from qlnc_cirq._proof.roles import likely_roles

_DOUBTFUL_GUESSES = 4  # a wrong guess soon blocks most of what follows it
_MOST_RETRIES, _STEPS_RETRIED = 24, 50_000  # so that retries take about a second at most
_LONGEST_CAUTIOUS = 5000  # steps, for the same reason


def judge(claim: Claim) -> Verdict:
    if (objection := next(claim.objections(), None)) is not None:
        return objection
    failures = []
    for attempt, verdict in _attempts(claim):
        if verdict.decided:
            return _worded(verdict.ok, verdict.reason)
        failures.append((attempt, verdict.reason))
    best, reason = min(failures, key=lambda failure: failure[0].events_left())
    return _worded(_simulated(claim, best), reason)


def _worded(is_equal: bool | None, reason: str) -> Verdict:
    if is_equal:
        return Verdict(True, "The routed circuit is its input, for all measurement outcomes.")
    if is_equal is None:
        return cannot_judge(
            f"Cannot judge the routed circuit: {reason}. That may be a fault, or a rewriting that "
            "the proof cannot follow, and no simulation within its reach settles it."
        )
    return Verdict(False, f"The routed circuit is not its input: {reason}.")


def _attempts(claim: Claim) -> Iterator[tuple[Attempt, Verdict]]:
    """Gate by gate, which is quickest, then with runs multiplied out, and then both cautiously."""
    original, routed = (side.steps for side in claim.steps)
    likely, readings = likely_roles(original, routed), []
    for is_fused in (False, True):
        if is_fused:
            original, routed = fused(original), fused(routed)
        readings.append(Reading(original, routed, likely, is_fused))
        for roles in (likely, None):
            attempt = Attempt(claim, readings[-1]._replace(roles=roles), _same_loop)
            yield attempt, attempt.match()
            yield from _with_other_guesses(claim, attempt)
            if not attempt.routed.had_choice:
                break
    for reading in readings if len(routed) <= _LONGEST_CAUTIOUS else ():
        attempt = Attempt(claim, reading._replace(is_cautious=True), _same_loop)
        yield attempt, attempt.match()


def _with_other_guesses(claim: Claim, best: Attempt) -> Iterator[tuple[Attempt, Verdict]]:
    """Overrules one of the last guesses, and keeps to that if the matching then goes further."""
    doubtful = best.guesses[-_DOUBTFUL_GUESSES:]
    for _ in range(min(_MOST_RETRIES, 2 + _STEPS_RETRIED // (len(best.reading.routed) + 1))):
        if not doubtful:
            return
        overruled = best.reading.overruled ^ {doubtful.pop()}
        attempt = Attempt(claim, best.reading._replace(overruled=overruled), _same_loop)
        yield attempt, attempt.match()
        if attempt.events_left() < best.events_left():
            best, doubtful = attempt, attempt.guesses[-_DOUBTFUL_GUESSES:]


def _simulated(claim: Claim, stopped: Attempt) -> bool | None:
    with suppress(OutOfReach):
        if stopped.can_resume() and (
            stopped.has_conflict() or stopped.simulation().finds_difference()
        ):
            return False
    reading, has_loops = stopped.reading, bool(_loops(claim.steps[0]))
    if has_loops:
        if (once := _with_loops_once(claim)) is None:
            return None
        claim, reading = once, Reading(fused(once.steps[0].steps), fused(once.steps[1].steps))
    with suppress(OutOfReach):
        if Attempt(claim, reading, _same_loop).simulation().finds_difference():
            return False
    with suppress(OutOfReach):
        is_equal = Attempt(claim, reading, _same_loop).simulation().compare_fully()
        return None if is_equal and has_loops else is_equal
    return None


def _loops(side: Steps) -> Counter[tuple]:
    actions = (step.action for step in side.steps)
    return Counter(a.gate for a in actions if isinstance(a, Opaque) and a.body is not None)


def _with_loops_once(claim: Claim) -> Claim | None:
    """The case of one repetition of each loop, if both circuits can really meet it."""
    once, loops = replace(claim, loops_once=True), _loops(claim.steps[0])
    if loops != _loops(claim.steps[1]) or next(once.objections(), None) is not None:
        return None
    angles = {n for s in once.steps[0].steps for n in cirq.parameter_names(s.operation.gate)}
    counts = [count for count, _, _ in loops if cirq.is_parameterized(count)]
    return once if all(n.is_Symbol and n.name not in angles for n in counts) else None


def _same_loop(first: Event, second: Event, places: list[int]) -> bool:
    """Each qubit that the routed loop borrows counts as data, which its body must restore."""
    assert first.opaque and first.opaque.body is not None
    assert second.opaque and second.opaque.body is not None
    theirs = second.operation.qubits
    mapping = {q: theirs[place] for q, place in zip(first.operation.qubits, places, strict=True)}
    borrowed = set(theirs) - set(mapping.values())
    mapping |= {
        cirq.NamedQubit(f"borrowed {qubit} of {first.operation.qubits}"): qubit
        for qubit in borrowed
    }
    return judge(Claim(first.opaque.body, second.opaque.body, mapping, mapping)).ok
