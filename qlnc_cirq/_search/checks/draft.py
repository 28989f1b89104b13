"""A circuit as the search for checks edits it: steps in an order, timed afresh after each edit.

Time is counted in slots. A slot is a layer of CNOTs or a round of measurement, and Hadamards take
none. Checks are read in the last round, so they add a round only to a circuit that has none.
"""

from collections.abc import Collection, Iterable, Sequence
from operator import itemgetter
from typing import NamedTuple

from qlnc_cirq._formalism.program import Add, Measure, Plus, Step, qubits_of
from qlnc_cirq._search.schedule import Hadamard, Operation

LAST_ROUND = 1e7  # its place in the order, far beyond any step before it


class Placed(NamedTuple):
    """Measurements of one `order` form a round. A CNOT runs as late as it can, unless `early`."""

    order: float
    step: Step
    early: bool = False


Draft = list[Placed]


class Timing(NamedTuple):
    slots: list[int]  # of each step; a preparation's means nothing
    rounds: list[int]  # the slots that are rounds
    length: int


def in_order(steps: Iterable[Placed]) -> Draft:
    return sorted(steps, key=itemgetter(0))


def qubits_in(draft: Draft) -> frozenset[int]:
    """Those that have a CNOT."""
    return frozenset(qubit for _, step, _ in draft if type(step) is Add for qubit in step[:2])


def without_qubits(draft: Draft, qubits: Collection[int]) -> Draft:
    """And without any qubit that had CNOTs only with those."""
    rest = [placed for placed in draft if not any(q in qubits for q in qubits_of(placed.step))]
    left = qubits_in(rest)
    return [placed for placed in rest if left.issuperset(qubits_of(placed.step))]


def draft_of(moments: Sequence[Sequence[Operation]]) -> Draft:
    """Only what depends on the last round stays behind it."""
    draft: Draft = []
    turned: set[int] = set()
    for time, moment in enumerate(moments):
        for op in moment:
            if isinstance(op, Add):
                draft.append(Placed(time, op))
            elif not isinstance(op, Hadamard):
                draft.append(Placed(time + 0.5, Measure(op[0], "X" if op[0] in turned else "Z")))
                turned.discard(op[0])
            elif op.prepares:
                draft.append(Placed(time, Plus(op.qubit)))
            else:
                turned.add(op.qubit)
    last = max((order for order, step, _ in draft if isinstance(step, Measure)), default=None)
    behind: set[int] = set()
    for index, (order, step, _) in enumerate(draft):
        if order == last or not behind.isdisjoint(qubits_of(step)):
            behind.update(qubits_of(step))
            draft[index] = Placed(LAST_ROUND + order * (order != last), step)
    return in_order(draft)


def timing_of(draft: Draft) -> Timing:
    taken: dict[int, int] = {}  # by qubit, the slots that later steps fill, counted from the end
    floor = length = 0
    backwards, rounds, round_order = [], [], None
    for order, step, _ in reversed(draft):
        if type(step) is Add:
            depth = max(taken.get(step[0], 0), taken.get(step[1], 0), floor) + 1
            taken[step[0]] = taken[step[1]] = depth
            if depth > length:
                length = depth
            backwards.append(depth)
            continue
        if type(step) is Measure and order != round_order:
            round_order, floor, length = order, length + 1, length + 1
            rounds.append(floor)
        backwards.append(floor)

    slots = [length - depth for depth in reversed(backwards)]
    latest: dict[int, int] = {}
    last_round = -1
    for index, (_, step, early) in enumerate(draft):
        if type(step) is Add:
            if early:
                slots[index] = max(latest.get(step[0], -1), latest.get(step[1], -1), last_round) + 1
            latest[step[0]] = latest[step[1]] = slots[index]
        elif type(step) is Measure:
            last_round = slots[index]
    return Timing(slots, [length - depth for depth in reversed(rounds)], length)


def ordered_by_slot(draft: Draft) -> Draft:
    """The same circuit with whole numbers as orders, which leaves room between its steps."""
    renumbered = []
    next_gate: dict[int, float] = {}
    for (order, step, early), slot in zip(draft[::-1], timing_of(draft).slots[::-1], strict=True):
        if isinstance(step, Plus):
            order = next_gate[step.qubit] - 0.5
        elif order < LAST_ROUND:
            order = slot
        next_gate |= dict.fromkeys(qubits_of(step), order)
        renumbered.append(Placed(order, step, early))
    return in_order(reversed(renumbered))
