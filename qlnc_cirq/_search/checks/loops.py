"""New checks, made by closing a loop through spare qubits.

Wherever two qubits hold the same parity formula, at any two times, their sum is certain. A path of
spare qubits in a cat state takes one CNOT from each at its ends, and is read: the outcomes are
random, and their sum is the check. One spare qubit will do where it neighbours both, or for a
formula that the last round reads anyway. The same holds for X values, with every CNOT reversed.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, pairwise, product
from typing import NamedTuple

from qlnc_cirq._formalism.program import Add, Measure, Plus, Step, qubits_of
from qlnc_cirq._formalism.symbolic import Basis
from qlnc_cirq._search.checks.draft import LAST_ROUND, Draft, Placed
from qlnc_cirq._search.checks.faults import FaultRates, Trace, trace_of
from qlnc_cirq._search.checks.guards import DISCARD_PRICE
from qlnc_cirq._search.checks.scoring import Scorer
from qlnc_cirq._search.network import Network

_LONGEST_PATH = 3  # spare qubits; on Willow a fourth brings more errors than it finds
_MISSED_SHARE = 4 / 15  # of the faults of a loop's own CNOTs, roughly, which harm and go unseen
_VARIANTS = 2  # of the times at which one path meets the same qubits


class Tap(NamedTuple):
    """Where a loop meets the circuit."""

    qubit: int
    order: float
    early: bool = False


class Loop(NamedTuple):
    path: tuple[int, ...]
    steps: Draft


def loop_of(basis: Basis, path: Sequence[int], taps: Sequence[Tap], *, fresh: bool = True) -> Loop:
    """The taps go to the two ends of the path. A relay that is not `fresh` is read already."""

    def add(source: int, sink: int) -> Add:
        return Add(source, sink) if basis == "Z" else Add(sink, source)

    middle = len(path) // 2
    cat: list[Step] = [Plus(q) for q in path if (q == path[middle]) == (basis == "X") and fresh]
    for arm in (path[middle::-1], path[middle:]):
        cat += [add(outer, inner) for inner, outer in pairwise(arm)]
    steps = [Placed(min(tap.order for tap in taps) - 0.01, step) for step in cat]
    ends = zip(taps, (path[0], path[-1]), strict=False)
    steps += [Placed(tap.order, add(tap.qubit, end), tap.early) for tap, end in ends]
    steps += [Placed(LAST_ROUND, Measure(qubit, basis)) for qubit in path if fresh]
    return Loop(tuple(path), steps)


def spare_paths(network: Network, start: int, used: Collection[int]) -> Iterator[tuple[int, ...]]:
    """The short paths of spare qubits that begin beside `start`."""
    paths: list[tuple[int, ...]] = [(q,) for q in network.neighbours[start] if q not in used]
    for path in paths:
        yield path
        if len(path) < _LONGEST_PATH:
            onward = network.neighbours[path[-1]]
            paths += [(*path, q) for q in onward if q not in used and q not in path]


def promising_loops(draft: Draft, scorer: Scorer, deadline: float) -> list[Loop]:
    """Those that would catch more than their own gates add, the best first."""
    trace = trace_of(draft, scorer.task, scorer.rates, with_places=True)
    faults = trace.faults(scorer.task)
    assert faults is not None
    missed = 0
    for group in range(len(faults.harms)):
        missed |= scorer.guard(faults, group).missed
    taps = {basis: _taps(draft, trace, basis) for basis in ("Z", "X")}
    gains: dict[int, float] = {}

    def gain(value: int) -> float:
        if (caught := value & missed) not in gains:
            gains[caught] = faults.weigh(caught)
            scorer.work += 1 + len(draft) / 100
        return gains[caught]

    found: list[tuple[float, Loop]] = []
    for basis, path, qubits, free_from in _routes(draft, trace, scorer.network):
        scorer.clock.check()
        if scorer.work > deadline:
            break
        open_taps = [[t for t in taps[basis].get(q, ()) if t[0].order > free_from] for q in qubits]
        choices = product(*open_taps)
        if len(set(qubits)) < len(qubits):
            choices = combinations(open_taps[0], 2)  # type: ignore[assignment]
        price, options = _price(path, qubits, scorer.rates), []
        for choice in choices:
            value = choice[0][1] ^ choice[1][1] if len(choice) == 2 else choice[0][1]
            if not value & trace.indeterminates and gain(value) > price:
                options.append((price - gain(value), [tap for tap, _ in choice]))
        for loss, chosen in sorted(options)[:_VARIANTS]:
            found.append((loss, loop_of(basis, path, chosen, fresh=free_from < 0)))
    return [loop for _, loop in sorted(found, key=lambda entry: entry[0])]


def _taps(draft: Draft, trace: Trace, basis: str) -> dict[int, list[tuple[Tap, int]]]:
    """Each qubit's places between the last two rounds, with its value there less any outcomes."""
    rounds = (order for order, step, _ in draft if type(step) is Measure and order < LAST_ROUND)
    start = max(rounds, default=-1)
    behind = {q for order, step, _ in draft if order > LAST_ROUND for q in qubits_of(step)}
    return {
        qubit: [
            (Tap(qubit, order, early), trace.reduced(z if basis == "Z" else x)[0])
            for order, early, z, x in places
            if start < order < LAST_ROUND
        ]
        for qubit, places in trace.places.items()
        if qubit not in behind
    }


def _routes(
    draft: Draft, trace: Trace, network: Network
) -> Iterator[tuple[Basis, tuple[int, ...], tuple[int, ...], float]]:
    """A basis, a path, the qubits at its ends, and the order after which the path is free."""
    last_gate = {q: order for order, step, _ in draft if type(step) is Add for q in step[:2]}
    for order, step, _ in draft:
        if order == LAST_ROUND and isinstance(step, Measure):
            relay = step.qubit
            if last_gate[relay] < LAST_ROUND and not trace.z[relay] & trace.indeterminates:
                around = [q for q in network.neighbours[relay] if q in last_gate]
                for ends in [*combinations(around, 1), *combinations(around, 2)]:
                    yield step.basis, (relay,), ends, last_gate[relay]
    for first in sorted(last_gate):
        shortest: dict[int, int] = {}
        for path in spare_paths(network, first, last_gate):
            choices: list[tuple[int, ...]] = [(first,), (first, first)] * (len(path) == 1)
            for last in network.neighbours[path[-1]]:
                is_new = last > first and last in last_gate
                if is_new and shortest.setdefault(last, len(path)) == len(path):
                    choices.append((first, last))
            for ends in choices:
                yield "Z", path, ends, -1
                yield "X", path, ends, -1


def _price(path: Sequence[int], qubits: Sequence[int], rates: FaultRates) -> float:
    gates = sum(rates.cnot[edge] for edge in pairwise([qubits[0], *path, *qubits[1:]]))
    return _MISSED_SHARE * gates + DISCARD_PRICE * (gates + sum(rates.readout[q] for q in path))
