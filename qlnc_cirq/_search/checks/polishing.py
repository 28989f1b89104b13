"""Local searches that lower a draft's cost. Each yields every better draft, after its cost."""

from collections.abc import Callable, Iterator, Sequence

from qlnc_cirq._formalism.program import Add, qubits_of
from qlnc_cirq._search.checks.draft import LAST_ROUND, Draft, in_order, ordered_by_slot
from qlnc_cirq._search.checks.loops import Loop, promising_loops
from qlnc_cirq._search.checks.scoring import Scorer

Fits = Callable[[Draft], bool]
Better = Iterator[tuple[float, Draft]]
_LEAST_GAIN = 1e-7  # a smaller one is rounding


def retimed(draft: Draft, scorer: Scorer, fits: Fits, work: int) -> Better:
    """Moves a CNOT within its slack, or past one that it commutes with, or to another control.

    A move that copies onward before it clears, for one, holds its state on three qubits, where
    the checks see every X fault.
    """
    deadline, least, improved = scorer.deadline(work), scorer.cost(draft), True
    draft = ordered_by_slot(draft)
    while improved:
        improved = False
        for index in reversed(range(len(draft))):
            for edited in _edits(draft, index):
                scorer.clock.check()
                if scorer.work > deadline:
                    return
                if (cost := scorer.cost(edited)) < least - _LEAST_GAIN and fits(edited):
                    draft, least, improved = ordered_by_slot(edited), cost, True
                    yield cost, draft
                    break


def _edits(draft: Draft, index: int) -> Iterator[Draft]:
    order, gate, early = placed = draft[index]
    if not isinstance(gate, Add) or order > LAST_ROUND:
        return
    rest = draft[:index] + draft[index + 1 :]
    if len(copies := _copies(draft[:index], gate.target)) > 1 and gate.control in copies:
        for control in sorted(copies - {gate.control}):  # any of a relay's copies can clear it
            changed = placed._replace(step=Add(control, gate.target))
            yield [*draft[:index], changed, *draft[index + 1 :]]
    for direction, others in ((1, draft[index + 1 :]), (-1, draft[:index][::-1])):
        met = (p for p in others if gate[0] in (qubits := qubits_of(p.step)) or gate[1] in qubits)
        nearest = next(met, None)
        if nearest is None or not isinstance(nearest.step, Add) or nearest.order > LAST_ROUND:
            continue
        if nearest.step.control == gate.control or nearest.step.target == gate.target:
            beyond = next(met, None)
            if beyond is None or beyond.order != nearest.order:
                yield in_order([*rest, placed._replace(order=nearest.order + direction / 4)])
        if direction < 0 and (early or nearest.order < order - 1):
            yield [*draft[:index], placed._replace(early=not early), *draft[index + 1 :]]


def _copies(draft: Draft, qubit: int) -> set[int]:
    """The targets of the qubit's CNOTs that have been neither read nor prepared since."""
    copies: set[int] = set()
    for _, step, _ in draft:
        if not isinstance(step, Add):
            copies.discard(step.qubit)
        elif step.control == qubit:
            copies.add(step.target)
    return copies


def looped(draft: Draft, scorer: Scorer, fits: Fits, work: int) -> Better:
    """Adds and drops loops one at a time, starting from as many as fit and then from none.

    The first start matters where loops need a new layer, which no one of them would pay for.
    """
    deadline, draft = scorer.deadline(work), ordered_by_slot(draft)
    loops = promising_loops(draft, scorer, scorer.deadline(work // 3))

    def built(chosen: Sequence[Loop]) -> Draft:
        return in_order([*draft, *(placed for loop in chosen for placed in loop.steps)])

    def cost_of(chosen: Sequence[Loop]) -> float:
        scorer.clock.check()
        return scorer.cost(edited) if fits(edited := built(chosen)) else float("inf")

    record = scorer.cost(draft)
    for is_packed, stop in ((True, (scorer.work + deadline) / 2), (False, deadline)):
        chosen = _packed(loops, lambda some: fits(built(some)), scorer, stop) if is_packed else []
        least, improved = cost_of(chosen), True
        if least < record:
            record = least
            yield least, built(chosen)
        while improved:
            improved = False
            for loop in [*reversed(chosen), *loops]:
                if scorer.work > stop:
                    break
                others = [other for other in chosen if set(other.path).isdisjoint(loop.path)]
                trial = others if loop in chosen else [*others, loop]
                if (cost := cost_of(trial)) < least - _LEAST_GAIN:
                    chosen, least, improved = trial, cost, True
                if least < record:
                    record = least
                    yield least, built(chosen)


def _packed(
    loops: Sequence[Loop], fits: Callable[[Sequence[Loop]], bool], scorer: Scorer, stop: float
) -> list[Loop]:
    """The best loops that share no qubit."""
    chosen: list[Loop] = []
    taken: set[int] = set()
    for loop in loops:
        qubits = {qubit for placed in loop.steps for qubit in qubits_of(placed.step)}
        if taken.isdisjoint(qubits) and scorer.work < stop:
            scorer.clock.check()
            scorer.work += len(taken) / 10
            if fits([*chosen, loop]):
                chosen.append(loop)
                taken |= qubits
    return chosen
