"""Steps in layers, for a chip that runs moment by moment."""

from collections import defaultdict
from collections.abc import Sequence

import cirq

from qlnc_cirq._hardware.native.recipes import is_identity
from qlnc_cirq._hardware.native.steps import Kind, Slot, Step


def layers_of(
    steps: Sequence[Step], *, aligned: bool = False, turn_early: bool = False
) -> list[list[Step]]:
    """A layer of turns comes before each other layer. Barriers leave only the order they force.

    Measurements gather into as few rounds as their dependencies allow. Every step comes as late
    as it can, so that a qubit waits in 0 and terminal measurements share the last layer. With
    `aligned`, the steps keep the moments of their circuit instead, and a qubit turns for its
    readout at the last moment unless `turn_early`.
    """
    slots = [step.slot for step in steps] if aligned else _gathered(steps)
    if turn_early or not aligned:
        _turn_early_for_readout(steps, slots, aligned)
    layers: dict[tuple[Slot, bool], list[Step]] = defaultdict(list)
    for step, slot in zip(steps, slots, strict=True):
        is_turn = step.kind is Kind.TURN
        if step.kind is not Kind.BARRIER and not (is_turn and all(map(is_identity, step.factors))):
            layers[slot, not is_turn].append(step)
    return [layers[place] for place in sorted(layers)]


def _gathered(steps: Sequence[Step]) -> list[Slot]:
    """Gates follow the last round only with feed-forward, and only where that saves a round."""

    def rounds(slots: list[Slot]) -> int:
        pairs = zip(steps, slots, strict=True)
        return len({slot for step, slot in pairs if step.kind is Kind.MEASUREMENT})

    ends = (0, 1) if any(step.reads for step in steps) else (0,)
    return min((_latest_slots(steps, end) for end in ends), key=rounds)


def _turn_early_for_readout(steps: Sequence[Step], slots: list[Slot], aligned: bool) -> None:
    """A qubit waits for its readout in the basis that is read, where dephasing does no harm."""
    history: dict[cirq.Qid, list[int]] = defaultdict(list)
    for index, step in enumerate(steps):
        for qubit in step.qubits:
            if step.kind is Kind.MEASUREMENT and len(history[qubit]) > 1:
                before, last = history[qubit][-2:]
                if steps[last].kind is Kind.TURN and steps[before].kind is Kind.ENTANGLER:
                    stage, place = slots[before]
                    slots[last] = (stage + 1, 0) if aligned else (stage, place + 1)
            history[qubit].append(index)


def _latest_slots(steps: Sequence[Step], last_stage: int) -> list[Slot]:
    """Works backwards. Slot (s, 0) is the round that ends stage s, and the last round is (0, 0)."""
    next_use: dict[cirq.Qid, Slot] = {}
    next_read: dict[str, Slot] = {}
    next_write: dict[str, Slot] = {}
    slots = []
    for step in reversed(steps):
        later = [next_use[qubit] for qubit in step.qubits if qubit in next_use]
        if step.reads or step.writes:
            later += [next_write[key] for key in step.reads if key in next_write]
            later += [next_read[key] for key in step.writes if key in next_read]
        rewrites = [next_write[key] for key in step.writes if key in next_write]
        if step.kind is Kind.MEASUREMENT:
            # Two uses of one key may share a round, which keeps their order.
            stage = min(later)[0] - 1 if later else 0
            slot = (min([stage, *(stage - (place < 0) for stage, place in rewrites)]), 0)
        else:
            stage, place = min(later + rewrites, default=(last_stage, 0))
            slot = (stage, place - (step.kind is not Kind.TURN))
        slots.append(slot)
        if later or step.kind is not Kind.BARRIER:  # a last barrier leaves measurements terminal
            for qubit in step.qubits:
                next_use[qubit] = slot
        for key in step.reads:
            next_read[key] = min(slot, next_read.get(key, slot))
        for key in step.writes:
            next_write[key] = slot
    return slots[::-1]
