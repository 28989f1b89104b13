"""Follows a circuit's events on a state vector, through each way that they can turn out."""

import random
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import product
from typing import Any

import cirq
import numpy as np

from qlnc_cirq._formalism.conditions import holds
from qlnc_cirq._proof.events import Event, Kind, Label
from qlnc_cirq._proof.gates.planes import PAULI_MATRICES
from qlnc_cirq._proof.gates.steps import LOOP_ENDS
from qlnc_cirq._proof.outcomes import Symbols, Test
from qlnc_cirq._proof.paulis import ONE, Pauli, hermitian, positions, times
from qlnc_cirq._proof.states import IDENTITY, WIDEST, Operator, State, operator

_MOST_WORK = 30_000_000  # amplitudes updated, which takes a second or two
_WORK_PER_CALL = 500  # what NumPy's overhead is worth
_WIDEST_NOISE = 3  # qubits; each Kraus operator has 4^n Paulis


class OutOfReach(Exception):
    """The simulation cannot be done, or would take too long."""


class Bench:
    """What the simulations of two circuits share: qubits, generic values and an allowance of work.

    Attributes:
        hold: Angles about X, Z and X. If given, they act on each qubit of a wait or barrier, which
            then matters as it does on a chip.
        is_generic: Whether agreement for these values of the parameters means agreement for all.
    """

    def __init__(self, symbols: Symbols, used: int, chooser: random.Random) -> None:
        """`used` has the bits of every Pauli that will act."""
        qubits = sorted({position >> 1 for position in positions(used)})
        if len(qubits) > WIDEST:
            raise OutOfReach
        self.places = {qubit: place for place, qubit in enumerate(qubits)}
        self.symbols, self.chooser = symbols, chooser
        self.hold = [chooser.uniform(0.5, 2.5) for _ in range(3)]
        self.is_generic = True
        self._parameters: dict[object, float] = {}
        self._work = 0

    def charge(self, state: State, calls: int = 1) -> None:
        self._work += calls * (len(state.basis) + _WORK_PER_CALL)
        if self._work > _MOST_WORK:
            raise OutOfReach

    def angle(self, event: Event) -> float:
        unit: Any = event.unit
        if unit is None:
            return event.angle
        for symbol in sorted(unit.free_symbols, key=str):
            self._parameters.setdefault(symbol, self.chooser.uniform(0.1, 0.9))
        self.is_generic &= bool(unit.is_polynomial())
        try:
            return event.angle * float(unit.subs(self._parameters))
        except TypeError:
            raise OutOfReach from None


class Branches:
    """One circuit's events. A choice of outcomes is `ONE` and the symbols that are 1."""

    def __init__(
        self,
        bench: Bench,
        events: Sequence[Event],
        tests: dict[int, Test],
        signs: Iterable[int],
        fixed: int,
    ) -> None:
        """`signs` are the other sums that will be asked for, and the caller chooses `fixed`."""
        self._bench, self._events, self._tests = bench, events, tests
        self._test_mask = sum(tests)
        self._truths: dict[tuple[int, ...], bool] = {}
        self._angles = [bench.angle(event) for event in events]
        self._axes = [[operator(axis, bench.places) for axis in e.axes] for e in events]
        sums = [*signs, *(s for e in events for s in (e.when, *(sign for _, sign in e.axes)))]
        sums += [bit for test in tests.values() for bit in (test.digits or {}).values()]
        bound = fixed | self._test_mask | 3 | sum(event.symbol for event in events)
        # The other symbols are fair coins. Only as many are tossed as the sums can tell apart.
        span: dict[int, int] = {}
        for mask in sums:
            mask = bench.symbols.resolved(mask) & ~bound
            while mask:
                mask ^= span.setdefault(mask.bit_length(), mask)
        self._coins = [1 << length - 1 for length in span]
        self.coins = len(span)

    def value(self, sign: int, choice: int) -> int:
        sign = self._bench.symbols.resolved(sign)
        total = (sign & choice).bit_count()
        for position in positions(sign & self._test_mask):
            total += self._truth(1 << position, choice)
        return total & 1

    def observable(self, pauli: Pauli, choice: int) -> Operator:
        return operator(pauli, self._bench.places).scaled(1 - 2 * self.value(pauli[1], choice))

    def follow(
        self, start: State, fixed: int, forced: dict[Label, int] | None = None, sample: bool = False
    ) -> Iterator[tuple[int, State]]:
        """Each choice that can occur, and a state whose weight is its probability.

        Args:
            start: The state before the first event.
            fixed: Which of the caller's symbols are 1.
            forced: Only these results of the labelled measurements are followed.
            sample: Follow just one branch, at random. Its weight leaves the coins out.
        """
        bench, coins = self._bench, self._coins
        bench.charge(start, 1 if sample else 2 ** len(coins))
        tosses: Iterable[Sequence[int]] = product((0, 1), repeat=len(coins))
        scale = 0.5 ** (len(coins) / 2)
        if sample:
            tosses, scale = [[bench.chooser.getrandbits(1) for _ in coins]], 1
        for toss in tosses:
            choice = ONE | fixed | sum(c for c, heads in zip(coins, toss, strict=True) if heads)
            stack = [(0, choice, start)]
            while stack:
                index, choice, state = stack.pop()
                if index == len(self._events):
                    yield choice, State(state.basis, state.amplitudes * scale)
                    continue
                bench.charge(state)
                ways = [
                    w for w in self._ways(index, choice, state, forced or {}) if len(w[1].basis)
                ]
                if sample and len(ways) > 1:
                    ways = bench.chooser.choices(ways, [way[1].weight() for way in ways])
                stack += [(index + 1, *way) for way in ways]

    def _truth(self, symbol: int, choice: int) -> bool:
        conditions, digits, shapes = self._tests[symbol]
        if digits is None:
            raise OutOfReach
        values = {digit: self.value(bit, choice) for digit, bit in digits.items()}
        if (key := (symbol, *values.values())) not in self._truths:
            self._bench.charge(State(np.empty(0), np.empty(0)), 10)  # sympy is slow
            self._truths[key] = holds(conditions, values, shapes)
        return self._truths[key]

    def _axis(self, index: int, row: int, choice: int) -> Operator:
        negative = self.value(self._events[index].axes[row][1], choice)
        return self._axes[index][row].scaled(-1) if negative else self._axes[index][row]

    def _ways(
        self, index: int, choice: int, state: State, forced: dict[Label, int]
    ) -> list[tuple[int, State]]:
        event = self._events[index]
        happens = self.value(event.when, choice)
        if event.opaque is LOOP_ENDS:
            return [(choice, state)] * happens
        if not happens:
            return [(choice, state)]
        if event.kind is Kind.ROTATION:
            return [(choice, state.rotated(self._axis(index, 0, choice), self._angles[index]))]
        if event.kind is Kind.MEASUREMENT:
            results = (forced[event.label],) if event.label in forced else (0, 1)
            choices = [choice | event.symbol * result for result in results]
            half = IDENTITY.scaled(0.5)
            return [(c, state.after(half, self._axis(index, 0, c).scaled(0.5))) for c in choices]
        assert event.opaque is not None
        if not event.opaque.is_hold:
            return [(choice, state.after(*terms)) for terms in self._kraus(event, choice, state)]
        for x in range(0, len(event.axes), 2):
            for row, angle in zip((x, x + 1, x), self._bench.hold, strict=True):
                self._bench.charge(state)
                state = state.rotated(self._axis(index, row, choice), angle)
        return [(choice, state)]

    def _kraus(self, event: Event, choice: int, state: State) -> Iterator[list[Operator]]:
        opaque, width = event.opaque, len(event.axes) // 2
        if opaque is None or opaque.controls or opaque.writes or opaque.body is not None:
            raise OutOfReach
        if width > _WIDEST_NOISE or cirq.is_parameterized(opaque.gate):
            raise OutOfReach
        matrices = cirq.kraus(opaque.gate, None)
        if matrices is None or not np.isfinite(matrices).all():
            raise OutOfReach
        self._bench.charge(state, len(matrices) * 4**width)
        paulis = []
        for bits in range(4**width):
            factors = [PAULI_MATRICES[bits >> 2 * qubit & 3] for qubit in range(width)]
            rows = [event.axes[row] for row in sorted(positions(bits))]
            image = reduce(times, rows, (0, hermitian(bits)[1]))
            paulis.append((reduce(np.kron, factors), self.observable(image, choice)))
        for matrix in matrices:
            weights = [(np.vdot(pauli, matrix) / 2**width, term) for pauli, term in paulis]
            yield [term.scaled(weight) for weight, term in weights if abs(weight) > 1e-14]
