"""Compares, on state vectors, the events that two circuits have left.

Relays are gone by then, so only the data's qubits count. A difference on any state and any record
shows that the circuits differ. Agreement on a generic state, for every record and a few generic
observables, shows that they are equal, since a difference would be a polynomial in those.
"""

import math
import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qlnc_cirq._proof.branches import Bench, Branches, OutOfReach
from qlnc_cirq._proof.events import Events, Label
from qlnc_cirq._proof.gates.turns import TOLERANCE
from qlnc_cirq._proof.matching.fronts import Fronts
from qlnc_cirq._proof.matching.stabilisers import Stabilisers
from qlnc_cirq._proof.paulis import ONE, X_BITS, Pauli, anticommute, positions, times, turned
from qlnc_cirq._proof.states import IDENTITY, State, operator

_WIDEST_COMPLETE = 14  # qubits of data; beyond that the allowance of work never suffices
_WIDEST_DENSE = 10  # qubits; a wider trial starts from a few basis states, and may stay sparse
_TRIALS = 12  # a fault in a reversible circuit may show on one input in four
_MOST_COINS = 5  # beyond that, adding up a record's branches would crowd out the other trials
_PRODUCTS = 3  # one observable may happen to be nearly blind to a difference
_AGREEMENT = 1e-6  # relative; an angle of π/2^17 shows twenty times as much


class Ends(NamedTuple):
    """What is compared when a circuit has run."""

    rows: list[Pauli]  # X and Z on each qubit of the data
    records: dict[Label, int]
    checks: list[int]  # sums that must be even


class Simulation:
    def __init__(self, fronts: Fronts, ends: Sequence[Ends], data: int) -> None:
        """Both circuits must have been read to their ends, which are Paulis on occupied qubits."""
        sides, known = (fronts.original, fronts.routed), fronts.known.generators()
        self._ends = [Ends(list(end.rows), end.records, end.checks) for end in ends]
        self._known = _made_diagonal(known, sides, self._ends)
        used = 0
        for side, end in zip(sides, self._ends, strict=True):
            for bits, _ in (*end.rows, *(axis for event in side.pending for axis in event.axes)):
                used |= bits
        self._bench = Bench(fronts.symbols, used | 4**data - 1, random.Random(0))
        self._data, self._fixed = data, fronts.settled
        self._sides = [
            Branches(
                self._bench,
                list(side.pending),
                fronts.original.records.tests | side.records.tests,
                [*(sign for _, sign in end.rows), *end.records.values(), *end.checks],
                self._fixed,
            )
            for side, end in zip(sides, self._ends, strict=True)
        ]
        self._error = TOLERANCE * (3 + sum(len(side.pending) for side in sides))

    def compare_fully(self) -> bool | None:
        """Whether the circuits are equal, or None if they are too close to tell."""
        if self._data > _WIDEST_COMPLETE:
            raise OutOfReach
        chooser, start = self._bench.chooser, self._start(0, None)
        directions = [[_direction(chooser) for _ in range(self._data)] for _ in range(_PRODUCTS)]
        totals = [
            self._totals(n, side.follow(start, 0), directions) for n, side in enumerate(self._sides)
        ]
        agree = True
        for record in totals[0].keys() | totals[1].keys():
            first, second = totals[0][record], totals[1][record]
            if self._differ(first, second):
                return False
            agree &= np.abs(first - second).max() <= _AGREEMENT * first[0] + 1e-12
        return True if agree and self._bench.is_generic else None

    def finds_difference(self) -> bool:
        """Tries a few states, and one likely record of each."""
        chooser, (original, routed) = self._bench.chooser, self._sides
        for trial in range(_TRIALS):
            fixed = self._fixed & chooser.getrandbits(self._fixed.bit_length())
            is_dense = self._data - len(self._known) <= _WIDEST_DENSE
            start = self._start(fixed, None if is_dense else 1 + trial % 2)
            for record, one in self._totals(1, routed.follow(start, fixed, sample=True)).items():
                forced = dict(zip(self._ends[0].records, record, strict=True))
                branches = list(original.follow(start, fixed, forced))
                wanted = self._totals(0, branches)[record]
                # If the input leaves a pure state or none, so must each branch of the other.
                if len(branches) <= 1 and self._differ_in_state(wanted, one):
                    return True
                if routed.coins > _MOST_COINS:
                    continue
                found = self._totals(1, routed.follow(start, fixed, forced))[record]
                if self._differ(wanted, found):
                    return True
        return False

    def _differ_in_state(self, wanted: np.ndarray, found: np.ndarray) -> bool:
        margin = 4 * self._error
        if wanted[0] == 0:
            return bool(found[0] > margin)
        amplitude = math.sqrt(min(wanted[0], found[0]))
        return bool(np.abs(wanted / wanted[0] - found / found[0]).max() * amplitude > 2 * margin)

    def _differ(self, first: np.ndarray, second: np.ndarray) -> bool:
        amplitude = math.sqrt(max(first[0], second[0]))
        return bool(np.abs(first - second).max() > 4 * self._error * (amplitude + self._error))

    def _start(self, fixed: int, terms: int | None) -> State:
        """A random state of the data that has the known values: dense, or of so many terms."""
        chooser, places = self._bench.chooser, self._bench.places
        leads = [(bits.bit_length() - 1) // 2 for bits, _ in self._known]
        free = [qubit for qubit in range(self._data) if qubit not in leads]
        if terms is None:
            counts = np.arange(2 ** len(free))
        else:  # two terms that differ in few bits keep interfering
            counts = np.array([chooser.getrandbits(len(free))] * terms)
            counts[1:] ^= 1 << chooser.randrange(len(free))
        basis = np.zeros_like(counts)
        for place, qubit in enumerate(free):
            basis |= (counts >> place & 1) << qubit
        for lead, pauli in zip(leads, self._known, strict=True):
            odd = np.bitwise_count(basis & operator(pauli, places).z).astype(np.int64)
            basis |= (odd + self._sides[0].value(pauli[1], fixed | ONE) & 1) << lead
        numbers = np.random.default_rng(chooser.getrandbits(32))
        amplitudes = numbers.normal(size=(len(basis), 2)) @ [1, 1j]
        return State(np.sort(basis), amplitudes / np.linalg.norm(amplitudes))

    def _record(self, side: int, choice: int) -> tuple[int, ...]:
        records = self._ends[side].records
        return tuple(
            self._sides[side].value(records[label], choice) for label in self._ends[0].records
        )

    def _totals(
        self,
        side: int,
        outcomes: Iterable[tuple[int, State]],
        directions: Sequence[list[tuple[float, ...]]] = (),
    ) -> dict[tuple[int, ...], np.ndarray]:
        """For each record: its probability, that of an odd check, and expectations times it."""
        branches, (rows, _, checks) = self._sides[side], self._ends[side]
        singles = [
            (x, z, times((0, 1), times(x, z))) for x, z in zip(rows[::2], rows[1::2], strict=True)
        ]
        count = len(directions) or 3 * len(singles)
        totals: dict[tuple[int, ...], np.ndarray] = defaultdict(lambda: np.zeros(2 + count))
        for choice, state in outcomes:
            terms = [[branches.observable(pauli, choice) for pauli in three] for three in singles]
            values = [state.weight()] * 2
            values[1] *= any(branches.value(check, choice) for check in checks)
            if not directions:
                self._bench.charge(state, len(singles))
                values += [state.expectation(term) for three in terms for term in three]
            for direction in directions:
                image = state
                for three, weights in zip(terms, direction, strict=True):
                    self._bench.charge(image, 2)
                    parts = [term.scaled(w) for term, w in zip(three, weights, strict=True)]
                    image = image.after(IDENTITY, *parts)
                values.append(state.overlap(image))
            totals[self._record(side, choice)] += values
        return totals


def _direction(chooser: random.Random) -> tuple[float, ...]:
    vector = [chooser.gauss() for _ in range(3)]
    return tuple(part / math.hypot(*vector) for part in vector)


def _made_diagonal(known: list[Pauli], sides: Sequence[Events], ends: list[Ends]) -> list[Pauli]:
    """Changes the basis of the start, until the known Paulis are Z's. They come lowest first."""
    while oblique := [pauli for pauli in known if pauli[0] & X_BITS]:
        z = 2 << next(positions(oblique[0][0] & X_BITS))
        bits, sign = times((0, 1), times(oblique[0], (z, 0)))
        axis = bits, sign & 1
        for side in sides:
            side.turn(axis)
        for paulis in (known, *(end.rows for end in ends)):
            paulis[:] = [turned(p, axis) if anticommute(p[0], bits) else p for p in paulis]
    echelon = Stabilisers()
    for pauli in known:
        echelon.add(pauli)
    return sorted(echelon.generators())
