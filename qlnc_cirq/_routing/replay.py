"""Carries out the steps of a plan on a machine."""

from collections.abc import Sequence
from typing import NamedTuple

import cirq
import numpy as np

from qlnc_cirq._formalism.folding import Fold, fold_tag
from qlnc_cirq._pictures.blocks import CodedBlock
from qlnc_cirq._routing.instructions import Instruction
from qlnc_cirq._routing.job import Settings
from qlnc_cirq._routing.loops import run_loop
from qlnc_cirq._routing.machine import NOTHING, Frame, Machine, turning
from qlnc_cirq._routing.passes import records
from qlnc_cirq._routing.passes.records import CONTROLLED, HELD, LINK, LOOP, NOBODY, PARITY
from qlnc_cirq._routing.traits import NO_AXIS, X, Z


class _Branch(NamedTuple):
    time: float
    child: int
    parent: int
    gate: int


class Replay:
    """One-qubit gates are held back until they are needed, so that a SWAP can absorb a CNOT."""

    def __init__(self, machine: Machine, settings: Settings) -> None:
        self.machine, self._settings = machine, settings
        self._counts_moments = settings.counts_moments
        self._held: list[list[Instruction]] = [[] for _ in machine.place]
        self._held_axis = [NO_AXIS] * len(machine.place)  # that all of them commute with, if any
        self.blocks: list[CodedBlock] = []

    def run(self, instructions: Sequence[Instruction], steps: np.ndarray) -> None:
        machine = self.machine
        branches: list[_Branch] = []
        gathered: list[tuple[int, int]] = []
        cleared: set[int] = set()
        for time, code, gate, first, second, first_axis, second_axis in steps.tolist():
            if code == records.COUPLE:
                tags = instructions[gate].operation.tags if gate != NOBODY else ()
                machine.couple(first, first_axis, second, second_axis, tags)
                cleared |= {first, second}
                continue
            if cleared:  # a Z on a site in 0 does nothing
                for site in cleared - machine.holder.keys():
                    machine.z.pop(site, None)
                cleared.clear()
            if code == records.RUN:
                self.run_in_place(instructions[gate])
            elif code == records.SWAP:
                self._swap(first, second)
            elif code == records.BRANCH:
                branches.append(_Branch(time, first, second, gate))
            elif code == records.TREE:
                self._measured_tree(instructions, instructions[gate], first, branches)
                branches = []
            elif code == records.OPEN:
                self._open(instructions[gate])
            elif code == records.GATHER:
                machine.couple(first, Z, second, X)
                gathered.append((first, second))
            else:
                self._close_parity(instructions[gate], first, gathered)
                cleared.update(site for pair in gathered for site in pair)
                gathered = []

    def finish(self) -> None:
        for qubit, site in enumerate(self.machine.place):
            self.settle(qubit)
            self.machine.correct(site)

    def _hold(self, qubit: int, instruction: Instruction) -> None:
        axis = instruction.axes[0]
        shared = not self._held[qubit] or self._held_axis[qubit] == axis
        self._held_axis[qubit] = axis if shared else NO_AXIS
        self._held[qubit].append(instruction)

    def settle(self, qubit: int, axis: int = NO_AXIS, until: int = 0) -> None:
        """Runs the held gates. If they commute with `axis`, only those that end by `until`."""
        machine, held = self.machine, self._held[qubit]
        site = machine.place[qubit]
        if held and (axis == NO_AXIS or axis != self._held_axis[qubit]):
            due = len(held)
            while (
                self._counts_moments and axis != NO_AXIS and due and held[due - 1].axes[0] == axis
            ):
                due -= 1
            for instruction in held[:due]:
                machine.apply(instruction, (site,))
            del held[:due]
            self._held_axis[qubit] = axis
        self._use_slack(qubit, until)
        if self._settings.feed_forward:
            machine.shorten_frames(site)

    def _use_slack(self, qubit: int, until: int) -> None:
        machine, held, site = self.machine, self._held[qubit], self.machine.place[qubit]
        while self._counts_moments and held and machine.free.get(site, 0) < until:
            if not held[0].images and machine.debts(site, held[0].axes[0]):
                return
            machine.apply(held.pop(0), (site,))

    def run_in_place(self, instruction: Instruction) -> None:
        """Runs an instruction on its qubits where they are."""
        machine = self.machine
        if instruction.kind == HELD:
            self._hold(instruction.qubits[0], instruction)
            return
        sites = [machine.place[qubit] for qubit in instruction.qubits]
        for _ in range(1 + self._counts_moments):  # again, once it is clear when the gate starts
            until = max([machine.free.get(site, 0) for site in sites], default=0)
            for qubit, axis in zip(instruction.qubits, instruction.axes, strict=True):
                self.settle(qubit, axis if instruction.kind == LINK else NO_AXIS, until)
        if instruction.kind == LOOP:
            run_loop(machine, self._settings, instruction.operation, sites)
        elif instruction.writes and not self._settings.feed_forward and machine.x.keys() & sites:
            self._measure_folded(instruction, sites)
        else:
            machine.apply(instruction, sites)

    def _measure_folded(self, instruction: Instruction, sites: list[int]) -> None:
        machine, gate = self.machine, instruction.operation.gate
        assert isinstance(gate, cirq.MeasurementGate)
        flips = tuple(tuple(machine.keys(machine.x.pop(site, NOTHING))) for site in sites)
        raw = gate.with_key(f"{machine.key_prefix}raw{len(machine.operations)}")
        tags = *instruction.operation.tags, fold_tag(Fold(gate.key, flips))
        operation = raw.on(*instruction.operation.qubits).with_tags(*tags)
        machine.apply(instruction._replace(operation=operation), sites)

    def _swap(self, first: int, second: int) -> None:
        machine, settings = self.machine, self._settings
        if not machine.last_coupling(first, second, turns_cz=settings.rewrite):
            until = max(machine.free.get(first, 0), machine.free.get(second, 0))
            for site in (first, second):
                if site in machine.holder:
                    self._use_slack(machine.holder[site], until)
        machine.swap(first, second, whole=settings.whole_swaps, turns_cz=settings.rewrite)

    def _open(self, instruction: Instruction) -> None:
        for qubit, axis in zip(instruction.qubits, instruction.axes, strict=True):
            self.settle(qubit, axis)
            if instruction.kind == PARITY:
                self.machine.turn(self.machine.place[qubit], axis)

    def _close_parity(
        self, instruction: Instruction, root: int, gathered: Sequence[tuple[int, int]]
    ) -> None:
        self.machine.apply(on_the_sum(instruction), (root,))
        for sender, receiver in reversed(gathered):
            self.machine.couple(sender, Z, receiver, X)
        for qubit, axis in zip(instruction.qubits, instruction.axes, strict=True):
            if axis != Z:
                gate, images = turning(axis, back=True)
                back = gate.on(instruction.operation.qubits[0])
                self._held[qubit].insert(0, Instruction(back, (qubit,), HELD, (NO_AXIS,), images))
                self._held_axis[qubit] = NO_AXIS

    def _measured_tree(
        self, instructions: Sequence[Instruction], gate: Instruction, root: int, tree: list[_Branch]
    ) -> None:
        """Adds the parity of the leaves to the root. `tree` lists parents first.

        An *early* relay receives before it sends, and its outcome is a phase on the leaves below
        it. A *late* one sends a random bit before it receives, and its outcome flips the sum.
        """
        machine, axes = self.machine, dict[int, int]()  # of the data, by site
        for item in (gate, *(instructions[b.gate] for b in tree if b.gate != NOBODY)):
            axes |= {machine.place[q]: a for q, a in zip(item.qubits, item.axes, strict=True)}
        received_at = {branch.parent: branch.time for branch in tree}
        for branch in sorted(tree):
            for site in filter(machine.holder.__contains__, (branch.child, branch.parent)):
                self.settle(machine.holder[site], axes[site], int(branch.time))
        # For a hub that commutes with Z, relays work in the other basis, which spares Hadamards.
        receiving = axes[root] if gate.kind == LINK else X
        sending = receiving ^ X ^ Z
        relays = [branch for branch in tree if branch.child not in machine.holder]
        late = {b.child for b in relays if b.time < received_at[b.child]}
        for branch in relays:
            machine.turn(branch.child, receiving if branch.child in late else sending, back=True)
        for _, child, parent, number in sorted(tree):
            is_link = number != NOBODY and gate.kind == LINK
            tags = instructions[number].operation.tags if is_link else ()
            machine.couple(child, axes.get(child, sending), parent, receiving, tags)
        bases = {b.child: sending if b.child in late else receiving for b in relays}
        outcomes = {relay: machine.measure(relay, basis) for relay, basis in bases.items()}
        for relay in late:
            machine.owe(root, receiving, outcomes.pop(relay))
        phases = {root: NOTHING if gate.kind == LINK else self.use_sum(gate, root)}
        for _, child, parent, _ in tree:
            phases[child] = phases[parent] ^ outcomes.get(child, NOTHING)
            if child in machine.holder:
                machine.owe(child, axes[child], phases[child])
        times = sorted({branch.time for branch in tree})
        arrows = [(b.child, b.parent, times.index(b.time)) for b in tree]
        leaves = [branch.child for branch in tree if branch.child in machine.holder]
        self.record_block(purpose_of(gate), leaves, [root], arrows, bases)

    def use_sum(self, gate: Instruction, site: int) -> Frame:
        """Runs the gate on the relay that holds its sum. Returns the phase that the data owes."""
        machine = self.machine
        if gate.kind == CONTROLLED:
            copied = gate.axes.index(Z)
            self.settle(gate.qubits[1 - copied])
            other = machine.place[gate.qubits[1 - copied]]
            machine.apply(gate, (other, site) if copied else (site, other))
        else:
            machine.apply(on_the_sum(gate), (site,))
            if gate.writes:
                machine.stale.add(site)
                return NOTHING
        return machine.measure(site, X)

    def record_block(
        self,
        purpose: str,
        data: Sequence[int],
        sums: Sequence[int],
        arrows: Sequence[tuple[int, int, int]],
        bases: dict[int, int],
    ) -> None:
        qubits = self.machine.qubits
        self.blocks.append(
            CodedBlock(
                purpose,
                tuple(qubits[site] for site in data),
                tuple(qubits[site] for site in sums),
                tuple((qubits[a], qubits[b], layer) for a, b, layer in arrows),
                tuple((qubits[site], "X" if axis == X else "Z") for site, axis in bases.items()),
            )
        )


def purpose_of(gate: Instruction) -> str:
    return "gates" if gate.kind != PARITY else "measurements" if gate.writes else "rotations"


def on_the_sum(parity: Instruction) -> Instruction:
    """A Pauli rotation or measurement, as it acts on one qubit that holds the parity."""
    gate, qubit = parity.operation.gate, parity.operation.qubits[0]
    if isinstance(gate, cirq.PauliMeasurementGate):
        inverted = (True,) if gate.observable().coefficient == -1 else ()
        reading = cirq.MeasurementGate(1, gate.mkey, invert_mask=inverted).on(qubit)
        return Instruction(reading, (0,), records.FENCE, (NO_AXIS,), erases=Z)
    assert isinstance(gate, cirq.PauliStringPhasorGate)
    turn = gate.exponent_neg - gate.exponent_pos  # `exponent_relative` is slow on symbols
    return Instruction((cirq.Z**turn).on(qubit), (0,), HELD, (Z,))
