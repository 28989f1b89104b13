"""Whole blocks as network codes: linear maps, and layers of commuting gates or rotations."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from qlnc_cirq._routing.ground import Area
from qlnc_cirq._routing.instructions import Instruction
from qlnc_cirq._routing.passes.records import FENCE, HELD, LINK, MAP, PARITY
from qlnc_cirq._routing.replay import Replay, purpose_of
from qlnc_cirq._routing.traits import X, Z
from qlnc_cirq._search.parities.codes import ParityCode, ParityTask
from qlnc_cirq._search.parities.matrices import inverted

_MOST_BLOCKS = 6  # each takes the solver a few tenths of a second
_CNOTS_A_TERM = 1.5  # the fewest seen in codes, with about one relay measured for each term
_LEAST_LAYERS = 3  # of CNOTs, in a code that does more than paths could


@dataclass
class Block:
    """Gates that are one task of parities. Each sum goes to a qubit, or to a relay for a gate."""

    before: list[Instruction] = field(default_factory=list)  # what runs ahead of it
    gates: list[Instruction] = field(default_factory=list)
    senders: dict[int, int] = field(default_factory=dict)  # by qubit, the axis that it sends
    receivers: dict[int, int] = field(default_factory=dict)  # and the Pauli that a sum drives
    terms: dict[int, set[int]] = field(default_factory=dict)  # by receiver, its senders

    def admits(self, gate: Instruction) -> bool:
        """Adds the gate, if its qubits can keep the parts that they already have."""
        ends = list(zip(gate.qubits, gate.axes, strict=True))
        if gate.kind == MAP or (self.gates and self.gates[0].kind == MAP):
            if self.gates:
                return False
            self.senders = dict.fromkeys(gate.qubits, Z)
        elif gate.kind == PARITY and all(self._may_send(*end) for end in ends):
            self.senders |= ends
        elif gate.kind == LINK and not gate.operation.tags:
            if not (self._links(*ends) or self._links(*ends[::-1])):
                return False
        else:
            return False
        self.gates.append(gate)
        return True

    def _links(self, sending: tuple[int, int], receiving: tuple[int, int]) -> bool:
        """Adds a term from one (qubit, axis) to another, if they can take these parts."""
        (sender, sent), (receiver, driven) = sending, receiving
        if receiver in self.senders or self.receivers.get(receiver, driven) != driven:
            return False
        if not self._may_send(sender, sent) or sender in self.terms.get(receiver, ()):
            return False
        self.senders[sender], self.receivers[receiver] = sent, driven
        self.terms.setdefault(receiver, set()).add(sender)
        return True

    def lets_pass(self, item: Instruction) -> bool:
        """Whether an instruction that follows the gates so far may run ahead of them instead."""
        parts = [self.senders.get(qubit, self.receivers.get(qubit)) for qubit in item.qubits]
        if all(axis is None for axis in parts):
            return item.kind != FENCE or not self.gates
        return item.kind == HELD and parts[0] == item.axes[0] and self.gates[0].kind != MAP

    def _may_send(self, qubit: int, axis: int) -> bool:
        return qubit not in self.receivers and self.senders.get(qubit, axis) == axis

    def sums(self) -> tuple[int, ...]:
        """Those for the receivers first."""
        bit = {qubit: 1 << position for position, qubit in enumerate(self.senders)}
        masks = [sum(bit[qubit] for qubit in self.terms[receiver]) for receiver in self.receivers]
        for gate in self.gates:
            if gate.kind == MAP:
                masks += gate.operation.gate.rows  # type: ignore[union-attr]
            elif gate.kind == PARITY:
                masks.append(sum(bit[qubit] for qubit in gate.qubits))
        return tuple(masks)

    def task(self, places: Sequence[int] | None) -> ParityTask:
        sums = self.sums()
        sites = [None if places is None else places[q] for q in (*self.senders, *self.receivers)]
        sites += [None] * (len(sums) - len(self.receivers))
        return ParityTask(
            sums, tuple(sites[: len(self.senders)]), tuple(sites[len(self.senders) :])
        )


def blocks_of(instructions: Sequence[Instruction]) -> tuple[list[Block], list[Instruction]] | None:
    """The circuit as a few blocks, and what follows them. If it has maps, only they are blocks."""
    kinds = {MAP} if any(item.kind == MAP for item in instructions) else {LINK, PARITY}
    blocks, left = list[Block](), list(instructions)
    while any(item.kind in kinds for item in left):
        if len(blocks) == _MOST_BLOCKS:
            return None
        blocks.append(block := Block())
        later, barred = [], set[object]()  # the qubits and keys that must wait for the next block
        for item in left:
            wires = (*item.qubits, *item.reads, *item.writes)
            is_ready = barred.isdisjoint(wires)
            if is_ready and item.kind in kinds and block.admits(item):
                barred.update(item.writes)
            elif is_ready and item.kind not in kinds and block.lets_pass(item):
                block.before.append(item)
            else:
                later.append(item)
                barred.update(wires)
        if not block.gates:
            return None
        left = later
    return (blocks, left) if blocks else None


def least_cost(blocks: Sequence[Block], rest: Sequence[Instruction], area: Area) -> float:
    """The cost, as a pass counts it, of a plan that codes could just beat at their best."""
    model, readout = area.model, float(np.median(area.ground.sites["readout"]))
    # A parity takes a second round, to measure the relay that held its sum.
    rounds = sum(1 + any(gate.kind == PARITY for gate in block.gates) for block in blocks)
    rounds += any(item.writes for item in rest)
    layers = _LEAST_LAYERS * len(blocks) + 1
    time = (
        layers * (model["layer"] + model["lockstep"]) + rounds * model["measure"] + 3 * model["one"]
    )
    terms = sum(mask.bit_count() for block in blocks for mask in block.sums())
    read_last = sum(len(item.qubits) for item in rest if item.writes)
    error = terms * (_CNOTS_A_TERM + readout) + readout * read_last
    return model["time_weight"] * time + model["error_weight"] * error


def run_code(replay: Replay, block: Block, code: ParityCode) -> None:
    """Runs the code's layers and its round, and then uses each sum as the block's gates ask."""
    machine = replay.machine
    ends = block.senders | block.receivers
    is_map = block.gates[0].kind == MAP
    for qubit, axis in ends.items():
        replay.settle(qubit, 0 if is_map else axis)
    axes = {machine.place[qubit]: axis for qubit, axis in ends.items()}
    arrows = [(a, b, layer) for layer, cnots in enumerate(code.layers) for a, b in cnots]
    relays = {site for arrow in arrows for site in arrow[:2]} - {*code.data_sites, *code.sum_sites}
    bases = {relay: Z if relay in code.plus else X for relay in sorted(relays)}
    for relay in sorted(code.plus & relays):
        machine.turn(relay, X)
    for sender, receiver, _ in arrows:
        machine.couple(sender, axes.get(sender, Z), receiver, axes.get(receiver, X))
    outcomes = {relay: machine.measure(relay, basis) for relay, basis in bases.items()}
    for sites, fixes, usual in (
        (code.data_sites, code.z_fixes, Z),
        (code.sum_sites, code.x_fixes, X),
    ):
        for site, sources in zip(sites, fixes, strict=True):
            for relay in sources:
                machine.owe(site, axes.get(site, usual), outcomes[relay])
    if is_map:
        _move_to_sums(replay, block, code)
    parities = [gate for gate in block.gates if gate.kind == PARITY]
    for gate, site in zip(parities, code.sum_sites[len(block.receivers) :], strict=False):
        phase = replay.use_sum(gate, site)
        for qubit, axis in zip(gate.qubits, gate.axes, strict=True):
            machine.owe(machine.place[qubit], axis, phase)
    purpose = "map" if is_map else purpose_of((parities or block.gates)[0])
    replay.record_block(purpose, code.data_sites, code.sum_sites, arrows, bases)


def _move_to_sums(replay: Replay, block: Block, code: ParityCode) -> None:
    """Measuring an input in X leaves a phase on the outputs that add up to it."""
    machine = replay.machine
    for site, outputs in zip(code.data_sites, inverted(block.sums()), strict=True):
        outcome = machine.measure(site, X)
        for output, output_site in enumerate(code.sum_sites):
            if outputs >> output & 1:
                machine.owe(output_site, Z, outcome)
    for site, output_site in zip(code.data_sites, code.sum_sites, strict=True):
        machine.relocate(site, output_site)
