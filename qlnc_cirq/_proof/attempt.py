"""One reading of both circuits, how far they match, and what is left to simulate."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qlnc_cirq._formalism.verdict import Verdict
from qlnc_cirq._proof.claim import Claim, cannot_judge
from qlnc_cirq._proof.events import Events, Label
from qlnc_cirq._proof.frame import Frame
from qlnc_cirq._proof.gates.steps import Step
from qlnc_cirq._proof.matching.conflicts import has_conflict
from qlnc_cirq._proof.matching.fronts import Fronts
from qlnc_cirq._proof.matching.order import match
from qlnc_cirq._proof.matching.pairs import Guess, LoopProof, Pairing
from qlnc_cirq._proof.outcomes import Symbols
from qlnc_cirq._proof.paulis import ONE, anticommute, times
from qlnc_cirq._proof.roles import Roles
from qlnc_cirq._proof.simulation import Ends, Simulation


class Reading(NamedTuple):
    """One of the ways to read two circuits. Each is exact, and some match where others do not."""

    original: Sequence[Step]
    routed: Sequence[Step]
    roles: Roles | None = None
    is_fused: bool = False
    is_cautious: bool = False
    overruled: frozenset[Guess] = frozenset()


class Attempt:
    def __init__(self, claim: Claim, reading: Reading, same_loop: LoopProof) -> None:
        self.reading, self._claim, self._symbols = reading, claim, Symbols()
        (original, routed), data = claim.steps, len(claim.start)
        keys = original.widths, [key for check in claim.checks for key in check]
        self.original, self.routed = (
            Events(steps, Frame(len(side.numbers), data), self._symbols, *keys, reading.roles)
            for steps, side in ((reading.original, original), (reading.routed, routed))
        )
        self._fronts = Fronts(self.original, self.routed, self._symbols)
        self._pairing = Pairing(self._fronts, same_loop, reading.overruled)
        self.guesses = self._pairing.guesses
        self._outputs = range(data), [routed.numbers[claim.end[qubit]] for qubit in claim.start]

    def match(self) -> Verdict:
        """Its reason is a clause that says where the circuits part, if they do."""
        # Rotations on blank qubits are nearly always pieces of a run, and fusing removes those.
        stops, is_cautious = not self.reading.is_fused, self.reading.is_cautious
        if not match(self._fronts, self._pairing, stop_at_stray=stops, is_cautious=is_cautious):
            ours, theirs = self.original.first(), self.routed.first()
            parts = [f"the input's {ours.operation}"] if ours else []
            parts += [f"the routed {theirs.operation}"] if theirs else []
            return cannot_judge(f"nothing matches {', or '.join(parts)}")
        verdict, tests = Verdict(True, ""), sum(self._symbols.test_symbols.values())
        for subject, difference in self._differences():
            reason = f"{subject} {describe_difference(difference)}"
            if (
                self._fronts.is_exact
                and not self.routed.has_strayed
                and not (difference or 0) & tests
            ):
                return Verdict(False, reason)
            verdict = cannot_judge(reason) if verdict else verdict
        return verdict

    def events_left(self) -> int:
        return len(self.original.rest()) + len(self.routed.rest())

    def _differences(self) -> Iterator[tuple[str, int | None]]:
        """Once all events match: each end that differs, and by which sign if by nothing else."""
        resolved, known = self._symbols.resolved, self._fronts.known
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
        """Whether a search for a difference may start where the matching stopped."""
        consulted = self._fronts.consulted
        for side in (self.original, self.routed):
            side.rest()
            for symbol, test in side.records.tests.items():
                for bit in (test.digits or {}).values() if symbol & consulted else ():
                    consulted |= bit
        consulted |= self._symbols.resolved(consulted)
        return self._fronts.is_exact and not consulted & self._fronts.open_symbols()

    def has_conflict(self) -> bool:
        return has_conflict(self._fronts)

    def simulation(self) -> Simulation:
        ends = []
        for side, sites in zip((self.original, self.routed), self._outputs, strict=True):
            side.frees_qubits = True
            side.rest()
            checks = self._checks() if side is self.routed else []
            ends.append(Ends(side.rows_of(sites), self._records(side), checks))
        return Simulation(self._fronts, ends, len(self._claim.start))


def describe_difference(sign: int | None) -> str:
    if sign is None:
        return "is not the input's"
    if sign == ONE:
        return "always has the wrong sign"
    return "is right only for some outcomes: a correction is missing or wrong"
