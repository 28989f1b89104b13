"""Whether two lists of steps are the same channel on the data."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import cirq

from qlnc_cirq._formalism.verdict import Verdict
from qlnc_cirq._proof.branches import OutOfReach
from qlnc_cirq._proof.events import Event, Events, Label
from qlnc_cirq._proof.frame import Frame
from qlnc_cirq._proof.gates.fusing import fused
from qlnc_cirq._proof.gates.steps import Measurement, Opaque, Step, Steps
from qlnc_cirq._proof.matching import Matcher
from qlnc_cirq._proof.outcomes import Symbols
from qlnc_cirq._proof.paulis import ONE, anticommute, times
from qlnc_cirq._proof.simulation import Ends, Simulation

PROVED = Verdict(True, "The routed circuit is its input, for all measurement outcomes.")


def cannot_judge(reason: str) -> Verdict:
    return Verdict(False, reason, decided=False)


@dataclass(frozen=True)
class Claim:
    """That `routed` does to the data what `original` does, while its other qubits start in 0."""

    original: cirq.AbstractCircuit
    routed: cirq.AbstractCircuit
    start: Mapping[cirq.Qid, cirq.Qid]
    end: Mapping[cirq.Qid, cirq.Qid]
    checks: Sequence[Sequence[str]] = ()
    loops_once: bool = False

    @cached_property
    def steps(self) -> tuple[Steps, Steps]:
        """In both circuits, the data starts on the first qubits."""
        original, routed = (
            Steps({qubit: n for n, qubit in enumerate(qubits)}, self.loops_once)
            for qubits in (self.start, self.start.values())
        )
        original.read(self.original.all_operations())
        routed.read(self.routed.all_operations())
        for qubit in self.end.values():
            routed.numbers.setdefault(qubit, len(routed.numbers))
        return original, routed


def judge(claim: Claim) -> Verdict:
    original, routed = claim.steps
    if (early := _compare_keys(claim) or _compare_holds(original, routed)) is not None:
        return early[0]
    attempts = []
    for attempt in _attempts(claim):
        if (verdict := attempt.verdict()).decided:
            return verdict
        attempts.append(attempt)
    best = min(attempts, key=lambda attempt: attempt.left())
    wrong = Verdict(False, f"The routed circuit is not its input: {best.obstacle}")
    with suppress(OutOfReach):
        if best.can_resume() and best.simulation().finds_difference():
            return wrong
    has_loops = any(isinstance(s.action, Opaque) and s.action.body for s in original.steps)
    whole = replace(claim, loops_once=True) if has_loops else claim
    if whole is claim or _can_run_once(claim, whole):
        with suppress(OutOfReach):
            is_equal = (
                (_Attempt(whole) if has_loops else best.afresh()).simulation().compare_fully()
            )
            if is_equal is False or (is_equal and not has_loops):
                return PROVED if is_equal else wrong
        with suppress(OutOfReach):
            if (_Attempt(whole) if has_loops else best.afresh()).simulation().finds_difference():
                return wrong
    return cannot_judge(
        f"Cannot judge the routed circuit: {best.obstacle} That may be a fault, or a rewriting "
        "that the proof cannot follow, and no simulation within its reach settles it."
    )


def _attempts(claim: Claim) -> Iterator["_Attempt"]:
    """Gate by gate, which is quickest, and then with runs of gates multiplied out."""
    original, routed = claim.steps
    measurements = [s.action for s in original.steps if isinstance(s.action, Measurement)]
    plain = {m.key for m in measurements if m.key is not None and not m.is_parity}
    lists = original.steps, routed.steps
    for is_fused in (False, True):
        if is_fused:
            lists = fused(original.steps), fused(routed.steps)
        for data_keys in (plain, set(), set(original.widths)):
            attempt = _Attempt(claim, lists, data_keys)
            if (
                not attempt.match(stop_at_stray=not is_fused)
                and attempt.routed.has_strayed
                and not is_fused
            ):
                break
            yield attempt
            if not attempt.routed.had_choice:
                break


def _compare_keys(claim: Claim) -> tuple[Verdict] | None:
    original, routed = claim.steps
    for key, operation in routed.unmeasured.items():
        if key not in original.unmeasured:
            return (
                Verdict(False, f"{operation} reads {key!r}, which no earlier measurement records."),
            )
    for key, widths in original.widths.items():
        if (theirs := routed.widths.get(key, [])) != widths:
            reason = (
                f"The key {key!r} records {widths} bits in the input, and {theirs} when routed."
            )
            return (Verdict(False, reason),)
    for key in (key for check in claim.checks for key in check):
        if key not in routed.widths:
            return (Verdict(False, f"A check reads {key!r}, which no measurement records."),)
    return None


def _compare_holds(original: Steps, routed: Steps) -> tuple[Verdict] | None:
    """Drops the routed circuit's own waits and barriers, which change nothing."""
    holds = [[s for s in side.steps if _hold(s) is not None] for side in (original, routed)]
    wanted, found = (Counter(map(_hold, steps)) for steps in holds)
    for step in holds[0]:
        if found[_hold(step)] < wanted[_hold(step)]:
            return (
                Verdict(False, f"The routed circuit has lost {step.operation}, or one like it."),
            )
        if found[_hold(step)] > wanted[_hold(step)]:
            reason = f"Cannot judge which routed operation is {step.operation}: more are like it."
            return (cannot_judge(reason),)
    if found.keys() - wanted.keys():
        routed.steps = [step for step in routed.steps if _hold(step) in (None, *wanted)]
    return None


def _hold(step: Step) -> tuple[cirq.Gate, int] | None:
    action = step.action
    return (action.gate, len(step.qubits)) if type(action) is Opaque and action.is_hold else None


def _can_run_once(claim: Claim, once: Claim) -> bool:
    """Whether one repetition of each loop is a case that both circuits can really meet."""
    loops = [
        Counter(s.action.gate for s in side.steps if isinstance(s.action, Opaque) and s.action.body)
        for side in claim.steps
    ]
    counts = [count for count, _, _ in loops[0] if cirq.is_parameterized(count)]
    angles = {n for s in once.steps[0].steps for n in cirq.parameter_names(s.operation.gate)}
    return (
        loops[0] == loops[1]
        and all(count.is_Symbol and count.name not in angles for count in counts)
        and not (_compare_keys(once) or _compare_holds(*once.steps))
    )


def _same_loop(first: Event, second: Event, places: list[int]) -> bool:
    """Each qubit that the routed loop borrows counts as data, which its body must restore."""
    assert first.opaque and first.opaque.body is not None
    assert second.opaque and second.opaque.body is not None
    theirs = second.operation.qubits
    mapping = {q: theirs[place] for q, place in zip(first.operation.qubits, places, strict=True)}
    for qubit in set(theirs) - set(mapping.values()):
        mapping[_Borrowed(len(mapping))] = qubit
    return judge(Claim(first.opaque.body, second.opaque.body, mapping, mapping)).ok


class _Borrowed(cirq.LineQubit):
    pass


class _Attempt:
    """One reading of both circuits, and how far they match."""

    def __init__(
        self,
        claim: Claim,
        lists: Sequence[Sequence[Step]] | None = None,
        data_keys: Collection[str] = (),
    ) -> None:
        original, routed = claim.steps
        lists = lists or (original.steps, routed.steps)
        self._claim, self._symbols, data = claim, Symbols(), len(claim.start)
        kept = {*original.widths, *(key for check in claim.checks for key in check)}
        self.original, self.routed = (
            Events(steps, Frame(len(side.numbers), data), self._symbols, kept, data_keys)
            for steps, side in zip(lists, claim.steps, strict=True)
        )
        self._matcher = Matcher(self.original, self.routed, self._symbols, _same_loop)
        self._outputs = range(data), [routed.numbers[claim.end[qubit]] for qubit in claim.start]
        self._is_matched = False
        self.obstacle = ""
        self.afresh = lambda: _Attempt(claim, lists, data_keys)

    def match(self, *, stop_at_stray: bool) -> bool:
        self._is_matched = self._matcher.run(stop_at_stray=stop_at_stray)
        return self._is_matched

    def left(self) -> int:
        return len(self.original.rest()) + len(self.routed.rest())

    def verdict(self) -> Verdict:
        if not self._is_matched:
            ours, theirs = self.original.first(), self.routed.first()
            parts = [f"the input's {ours.operation}"] if ours else []
            parts += [f"the routed {theirs.operation}"] if theirs else []
            self.obstacle = f"nothing matches {', or '.join(parts)}."
            return cannot_judge(self.obstacle)
        tests = sum(self._symbols.test_symbols.values())
        for subject, difference in self._differences():
            fault = (
                "is not the input's" if difference is None
                else "always has the wrong sign" if difference == ONE
                else "is right only for some outcomes: a correction is missing or wrong"
            )  # fmt: skip
            self.obstacle = f"{subject} {fault}."
            if (
                self._matcher.is_exact
                and not self.routed.has_strayed
                and not (difference or 0) & tests
            ):
                return Verdict(False, f"The routed circuit is not its input: {self.obstacle}")
        return cannot_judge(self.obstacle) if self.obstacle else PROVED

    def _differences(self) -> Iterator[tuple[str, int | None]]:
        """Once all events match: each end that differs, and by which sign if by nothing else."""
        resolved, known = self._symbols.resolved, self._matcher.known
        ours, theirs = self._records(self.original), self._records(self.routed)
        for label, bit in ours.items():
            if difference := resolved(bit ^ theirs[label]):
                yield f"the record of {label[0]!r}", difference
        for keys, parity in zip(self._claim.checks, self._checks(), strict=True):
            if difference := resolved(parity):
                yield f"the check on {list(keys)}", difference
        ends = [
            (qubit, self.original.frame.rows[2 * n + row], self.routed.frame.rows[2 * site + row])
            for qubit, n, site in zip(self._claim.start, *self._outputs, strict=True)
            for row in (0, 1)
        ]
        # Only what commutes with every known Pauli says anything of the state.
        for bits, _ in known.generators():
            if clashing := [n for n, end in enumerate(ends) if anticommute(end[1][0], bits)]:
                _, first, second = ends[clashing[0]]
                for n in clashing[1:]:
                    ends[n] = ends[n][0], times(ends[n][1], first), times(ends[n][2], second)
                del ends[clashing[0]]
        for qubit, wanted, found in ends:
            subject = f"the final state of {qubit}, on {self._claim.end[qubit]},"
            found = self.routed.frame.reduced(found)
            if (extra := known.member(wanted[0] ^ found[0])) is None:
                yield subject, None
            elif difference := resolved(times(found, extra)[1] ^ wanted[1]):
                yield subject, difference

    def _records(self, side: Events) -> dict[Label, int]:
        return {
            (key, use, place): bit
            for key in self._claim.steps[0].widths
            for use, bits in enumerate(side.records.sums[key])
            for place, bit in enumerate(bits)
        }

    def _checks(self) -> list[int]:
        parities = [0] * len(self._claim.checks)
        for index, keys in enumerate(self._claim.checks):
            for bit in (bit for key in keys for bit in self.routed.records.sums[key][-1]):
                parities[index] ^= bit
        return parities

    def can_resume(self) -> bool:
        """Whether a simulation may start where the matching stopped."""
        consulted = self._matcher.consulted
        for side in (self.original, self.routed):
            for symbol, test in side.records.tests.items():
                for bit in (test.digits or {}).values() if symbol & consulted else ():
                    consulted |= bit
        consulted |= self._symbols.resolved(consulted)
        open_symbols = sum(e.symbol for side in (self.original, self.routed) for e in side.rest())
        return self._matcher.is_exact and not consulted & open_symbols

    def simulation(self) -> Simulation:
        ends = []
        for side, sites in zip((self.original, self.routed), self._outputs, strict=True):
            side.rest()
            checks = self._checks() if side is self.routed else []
            ends.append(Ends(side.rows_of(sites), self._records(side), checks))
        return Simulation(self._matcher, ends, len(self._claim.start))
