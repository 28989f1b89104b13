"""Measurement outcomes as symbols, and records and conditions as sums of them."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

import cirq

from qlnc_cirq._formalism.conditions import Digit, as_parity, digits_read, is_plain_parity
from qlnc_cirq._proof.gates.steps import Guard
from qlnc_cirq._proof.paulis import ONE

_BATCH = 256  # symbols between sweeps; a sweep costs about as much as ten measurements
_TRUTH_TABLE_BITS = 4  # sympy takes 0.2 ms a row, and a condition left as a symbol still matches


class Test(NamedTuple):
    """Conditions that are no parity. A symbol stands for their truth."""

    conditions: Sequence[cirq.Condition]
    digits: dict[Digit, int] | None  # the sum that each stands for; None if a key cannot be read
    shapes: dict[str, list[Sequence[cirq.Qid]]]


class Equations:
    """Sums of symbols that are zero. Each is solved for a symbol of its own."""

    def __init__(self) -> None:
        self._solved = 0
        self._equations: dict[int, int] = {}

    def solve(self, symbol: int, zero: int) -> None:
        """Eliminates a symbol by a sum that is zero, and that holds it once resolved."""
        self._equations[symbol.bit_length()] = self.resolved(zero)
        self._solved |= symbol

    def resolved(self, sign: int) -> int:
        while solved := sign & self._solved:
            sign ^= self._equations[solved.bit_length()]
        return sign


class Symbols(Equations):
    """Hands out symbols, each a bit of a sign, and takes back those that nothing holds.

    Attributes:
        kept: The symbols that are never taken back.
        holders: Each sweeps its sums, and returns all the symbols that they hold.
        test_symbols: Equal conditions on the same uses of their keys share one, in any circuit.
    """

    def __init__(self) -> None:
        super().__init__()
        self.kept = 0
        self.holders: list[Callable[[], int]] = []
        self.test_symbols: dict[object, int] = {}
        self._free, self._count, self._until_sweep = 0, 2, _BATCH

    def new(self, *, keep: bool = False) -> int:
        if not self._free:
            self._free, self._count = 1 << self._count, self._count + 1
        symbol = self._free & -self._free
        self._free ^= symbol
        self._until_sweep -= 1
        self.kept |= symbol * keep
        return symbol

    def sweep_if_due(self) -> None:
        """Only between steps, when every sum in use is with its holder."""
        if self._until_sweep <= 0:
            held = self.kept | 3
            for holder in self.holders:
                held |= holder()
            self._free, self._until_sweep = (1 << self._count) - 1 & ~held, _BATCH

    def solve(self, symbol: int, zero: int) -> None:
        self.kept |= self.resolved(zero)
        super().solve(symbol, zero)


class Records:
    """What one circuit has measured so far.

    Attributes:
        sums: For each key, the bits of each of its uses. A key that is not among `kept` goes once
            no later step reads it.
        tests: By symbol.
        blurred: The keys that an opaque operation has written. A loop's many uses count as one,
            and a channel's record may be any number. Only whether the last is 0 can be read.
    """

    def __init__(self, symbols: Symbols, kept: Collection[str]) -> None:
        self.sums: dict[str, list[list[int]]] = {}
        self.tests: dict[int, Test] = {}
        self.blurred: set[str] = set()
        self._symbols, self._kept = symbols, kept
        self._passing: set[str] = set()
        self._shapes: dict[str, list[Sequence[cirq.Qid]]] = {}
        self._parities: dict[object, tuple[int, list[Digit]] | None] = {}

    def write(self, key: str, bits: list[int], qubits: Sequence[cirq.Qid]) -> None:
        self.sums.setdefault(key, []).append(bits)
        self._shapes.setdefault(key, []).append(qubits)
        if key not in self._kept:
            self._passing.add(key)
            return
        for bit in bits:
            self._symbols.kept |= bit

    def uses(self, keys: Iterable[str]) -> tuple[tuple[str, int], ...]:
        return tuple((key, len(self._shapes.get(key, ()))) for key in sorted(keys))

    def sweep(self, is_read_later: Callable[[str], bool]) -> int:
        held = 0
        for key in list(self._passing):
            if not is_read_later(key):
                self._passing.remove(key)
                del self.sums[key]
                continue
            for bits in self.sums[key]:
                for bit in bits:
                    held |= bit
        return held

    def truth(self, guard: Guard) -> int:
        """A sum that is odd exactly when the conditions hold."""
        sums, total = self.sums, 0
        if len(guard.conditions) == 1 and is_plain_parity(*guard.conditions):
            for key in guard.keys:
                if key not in sums or len(bits := sums[key][-1]) != 1:
                    break
                total ^= bits[0]
            else:
                return total
        name, conditions = (guard.conditions, self.uses(guard.keys)), list(guard.conditions)
        readable = all(key in sums and key not in self.blurred for key in guard.keys) and all(
            -len(uses) <= c.index < len(uses)
            for c in conditions
            if isinstance(c, cirq.KeyCondition | cirq.BitMaskKeyCondition)
            for uses in [sums[str(c.key)]]
        )
        if readable and name not in self._parities:
            self._parities[name] = as_parity(conditions, self._shapes, _TRUTH_TABLE_BITS)
        if readable and (parity := self._parities[name]) is not None:
            total = ONE * parity[0]
            for key, instance, position in parity[1]:
                total ^= sums[key][instance][position]
            return total
        if name not in self._symbols.test_symbols:
            self._symbols.test_symbols[name] = self._symbols.new(keep=True)
        if (symbol := self._symbols.test_symbols[name]) not in self.tests:
            self.tests[symbol] = self._test(conditions, guard.keys, readable)
        return symbol

    def _test(self, conditions: list[cirq.Condition], keys: list[str], readable: bool) -> Test:
        if not readable:
            return Test(conditions, None, {})
        shapes = {key: list(self._shapes[key]) for key in keys}
        digits = {
            d: self.sums[d.key][d.instance][d.position] for d in digits_read(conditions, shapes)
        }
        for bit in digits.values():
            self._symbols.kept |= bit
        return Test(conditions, digits, shapes)
