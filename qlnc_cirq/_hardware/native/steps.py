"""Any circuit as the steps that a chip takes. Timing, noise and native output all start here."""

from collections.abc import Iterable, Sequence
from enum import Enum, auto
from typing import NamedTuple

import cirq
import numpy as np

from qlnc_cirq._collector import collector_paused
from qlnc_cirq._hardware.native.recipes import Factor, Part, entanglers_per_cnot, parts_of
from qlnc_cirq._hardware.native.sycamore_runs import with_runs_merged
from qlnc_cirq._hardware.operations import Flat, flattened

Slot = tuple[int, int]  # steps with one slot run together, and smaller slots run first

# Within a moment, entanglers take the first places, by their order in a gate's recipe.
_MEASUREMENT_PLACE, _CONDITIONED_PLACE = 1000, 2000


class Kind(Enum):
    TURN = auto()  # a run of one-qubit gates, merged
    HELD_TURN = auto()  # a one-qubit gate that merges with none: tagged, conditioned or identity
    ENTANGLER = auto()
    MEASUREMENT = auto()  # or a reset
    WAIT = auto()
    BARRIER = auto()
    OTHER = auto()  # noise, a loop, or a gate that cannot be decomposed


class Step(NamedTuple):
    kind: Kind
    qubits: tuple[cirq.Qid, ...]
    slot: Slot  # of use only when aligned; a turn has the slot of the step that it precedes
    source: Flat | None = None  # a turn has none
    factors: tuple[Factor, ...] = ()  # of a one-qubit step, in the order of time
    reads: tuple[str, ...] = ()
    writes: tuple[str, ...] = ()


@collector_paused()
def steps_of(
    circuit: cirq.AbstractCircuit,
    chip: str | None,
    *,
    aligned: bool = False,
    loops_once: bool = True,
) -> list[Step]:
    """With `aligned`, slots follow the moments, and no gates merge across a measurement round."""
    lowering = _Lowering(chip, aligned)
    if aligned:
        for time, moment in enumerate(circuit):
            for flat in sorted(flattened(moment, loops_once=loops_once), key=_place_of):
                lowering.add(flat, time)
    else:
        flats = flattened(circuit.all_operations(), loops_once=loops_once)
        for flat in with_runs_merged(flats, chip) if entanglers_per_cnot(chip) > 1 else flats:
            lowering.add(flat, 0)
    lowering.flush(list(lowering.pending), (len(circuit), 0))
    return lowering.steps


def _place_of(flat: Flat) -> int:
    if flat.conditions:
        return _CONDITIONED_PLACE
    is_readout = isinstance(flat.bare.gate, cirq.MeasurementGate | cirq.ResetChannel)
    return _MEASUREMENT_PLACE if is_readout else 0


class _Lowering:
    def __init__(self, chip: str | None, aligned: bool) -> None:
        self._chip, self._aligned = chip, aligned
        self.steps: list[Step] = []
        self.pending: dict[cirq.Qid, list[Factor]] = {}

    def add(self, flat: Flat, time: int) -> None:
        gate, qubits = flat.bare.gate, flat.bare.qubits
        slot, reads = (time, _place_of(flat)), flat.reads if flat.conditions else ()
        if self._aligned and slot[1]:
            self.flush(list(self.pending), slot)
        writes: tuple[str, ...] = ()
        if isinstance(gate, cirq.MeasurementGate):
            kind, writes = Kind.MEASUREMENT, (gate.key,)
        elif isinstance(gate, cirq.ResetChannel):
            kind = Kind.MEASUREMENT
        elif isinstance(gate, cirq.WaitGate):
            kind = Kind.WAIT
        elif isinstance(gate, cirq.IdentityGate):
            kind = Kind.BARRIER if flat.is_barrier else Kind.HELD_TURN
        elif gate is not None and (parts := parts_of(gate, self._chip)) is not None:
            self._add_parts(flat, parts, slot, reads)
            return
        elif isinstance(gate, cirq.GlobalPhaseGate):
            return
        else:
            kind, writes = Kind.OTHER, tuple(cirq.measurement_key_names(flat.bare))
            reads += tuple(map(str, cirq.control_keys(flat.bare)))
        self.flush(qubits, slot)
        self.steps.append(Step(kind, qubits, slot, flat, (), reads, writes))

    def _add_parts(
        self, flat: Flat, parts: Sequence[Part], slot: Slot, reads: tuple[str, ...]
    ) -> None:
        qubits = flat.bare.qubits
        held = bool(flat.conditions or (flat.tags and len(qubits) == 1))
        if held:  # on a qubit that it leaves alone, the run goes on
            touched = [
                q for n, q in enumerate(qubits) if any(f is None or s == n for s, f in parts)
            ]
            self.flush(touched, slot)
        source = flat if held else None
        for side, factor in parts:
            if factor is None:
                self.flush(qubits, slot, source, reads)
                self.steps.append(Step(Kind.ENTANGLER, qubits, slot, flat, (), reads))
                slot = (slot[0], slot[1] + 1)
                continue
            run = self.pending.setdefault(qubits[side], [])
            if run and isinstance(factor, np.ndarray) and isinstance(run[-1], np.ndarray):
                run[-1] = factor @ run[-1]
            else:
                run.append(factor)
        if held:
            self.flush(touched, slot, source, reads)

    def flush(
        self,
        qubits: Iterable[cirq.Qid],
        slot: Slot,
        source: Flat | None = None,
        reads: tuple[str, ...] = (),
    ) -> None:
        kind = Kind.TURN if source is None else Kind.HELD_TURN
        for qubit in qubits:
            if run := self.pending.pop(qubit, None):
                self.steps.append(Step(kind, (qubit,), slot, source, tuple(run), reads))
