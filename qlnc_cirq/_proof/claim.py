"""What is to be proved of two circuits, and the faults that show on its face."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import cirq

from qlnc_cirq._files.barriers import is_barrier
from qlnc_cirq._formalism.verdict import Verdict
from qlnc_cirq._proof.frame import WIDEST_FRAME
from qlnc_cirq._proof.gates.steps import Opaque, Step, Steps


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
        _align_holds(original, routed)
        return original, routed

    def objections(self) -> Iterator[Verdict]:
        original, routed = self.steps
        for key, operation in routed.unmeasured.items():
            if key not in original.unmeasured:
                yield Verdict(
                    False, f"{operation} reads {key!r}, which no earlier measurement records."
                )
        for key, widths in original.widths.items():
            if (found := routed.widths.get(key, [])) != widths:
                reason = f"The key {key!r} records {sum(widths)} bits in {len(widths)} uses"
                yield Verdict(False, f"{reason}, and once routed {sum(found)} in {len(found)}.")
        for key in (key for check in self.checks for key in check if key not in routed.widths):
            yield Verdict(False, f"A check reads {key!r}, which no measurement records.")
        if len(routed.numbers) > WIDEST_FRAME:
            yield cannot_judge(f"Cannot judge a circuit on over {WIDEST_FRAME:,} qubits.")
        wanted, kept = _holds(original), _holds(routed)
        for step in original.steps if wanted != kept else ():
            if kept[_hold(step)] < wanted[_hold(step)]:
                yield Verdict(False, f"The routed circuit lost {step.operation}, or one like it.")
            elif kept[_hold(step)] > wanted[_hold(step)]:
                yield cannot_judge(
                    f"Cannot judge which of several is the input's {step.operation}."
                )


def _align_holds(original: Steps, routed: Steps) -> None:
    """Native circuits have no barriers, and identities in one-qubit parts. Others may add waits."""
    wanted, kept = _holds(original), _holds(routed)
    if wanted - kept and not any(is_barrier(step.operation) for step in routed.steps):
        original.steps = [step for step in original.steps if not is_barrier(step.operation)]
        for side in (original, routed):
            side.steps = [part for step in side.steps for part in _parts(step)]
        wanted, kept = _holds(original), _holds(routed)
    if own := kept.keys() - wanted.keys():
        routed.steps = [step for step in routed.steps if _hold(step) not in own]


def _hold(step: Step) -> tuple[cirq.Gate, bool] | None:
    """The gate of a wait, an identity or a barrier, and whether it has a condition."""
    action = step.action
    return (action.gate, bool(step.guard)) if type(action) is Opaque and action.is_hold else None


def _parts(step: Step) -> list[Step]:
    """An identity as one for each of its qubits. Any other step stays whole."""
    if type(step.action) is Opaque and isinstance(step.action.gate, cirq.IdentityGate):
        return [step._replace(action=Opaque(cirq.I), qubits=[qubit]) for qubit in step.qubits]
    return [step]


def _holds(side: Steps) -> Counter[object]:
    return Counter(filter(None, (_hold(s) for s in side.steps if type(s.action) is Opaque)))
