"""One pass over a circuit from one placement, choosing for each remote gate by real cost.

1. Take the next two-qubit gate. If others can join it in a fan or a layer, run them together.
2. If its qubits are apart, try each way on a copy of the machine: SWAPs, and teleportation in
   each timing. Keep the way that leaves the circuit's end nearest.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from qlnc_cirq._routing.dependencies import Dependencies
from qlnc_cirq._routing.frontier import SWAP, Frontier
from qlnc_cirq._routing.instructions import Kind
from qlnc_cirq._routing.layers import LayerSearch
from qlnc_cirq._routing.machine import IDLE, Machine
from qlnc_cirq._routing.teleport import (
    Timing,
    grow_tree,
    run_lowered,
    send_along_tree,
    send_controlled,
)
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.network import Network

_FADE = 0.7  # the weight of each later gate, in looking ahead
_BYSTANDER = 0.25  # the weight of delaying a qubit that is not on the critical path
_CLUTTER = 0.04  # moments, for each operation added
_LAYER_SPREAD = 6  # moments within which gates count as one layer


@dataclass(frozen=True)
class Policy:
    """How to weigh the choices. The search tries many, and keeps the shallowest result."""

    commute: bool = True
    teleport: bool = True
    fans: bool = True
    layers: bool = False
    swap_penalty: float = 1.0  # moments added to the cost of choosing SWAPs
    foresight: float = 0.7  # moments for each coupler between the qubits of the next gate
    urgency: float = 0.0  # how far a long tail moves a gate ahead of those that could start first
    haste: float = 1.0  # couplers of detour that are worth one moment of waiting for a relay


@dataclass(frozen=True)
class Job:
    """What every pass over one circuit shares."""

    network: Network
    orders: dict[bool, Dependencies]  # by `Policy.commute`
    layer_search: LayerSearch
    lookahead: int
    pinned: bool
    whole_swaps: bool


class Scheduler:
    def __init__(self, job: Job, placement: Sequence[int], policy: Policy) -> None:
        self._job, self._policy, self._network = job, policy, job.network
        self._order = job.orders[policy.commute]
        self._instructions = self._order.instructions
        self._machine = Machine(job.network.size, placement, whole_swaps=job.whole_swaps)
        self._frontier = Frontier(self._order, self._machine, job.network, policy.urgency)
        self._next_coupling = [0] * len(placement)
        self._hurry = False
        self.work = len(self._instructions)

    def run(self, clock: Clock, *, must_finish: bool = False) -> Machine:
        """With `must_finish`, a pass that runs out of time goes on without weighing options."""
        for index in self._frontier.gates():
            if must_finish:
                self._hurry = clock.remaining <= 0
            else:
                clock.check()
            self._frontier.finish(self._execute(index))
        return self._machine

    # Choosing how to run a two-qubit gate.

    def _execute(self, index: int) -> list[int]:
        """Runs a gate, perhaps with others. Returns all that ran."""
        instruction = self._instructions[index]
        if self._frontier.is_local(instruction):
            self._run_local(index)
            return [index]
        can_teleport = self._policy.teleport
        if can_teleport and not self._hurry and instruction.kind in (Kind.CNOT, Kind.CZ):
            together = (self._policy.fans and self._fan(index)) or (
                self._policy.layers and self._layer(index)
            )
            if together:
                return together
        ways: list[Callable[[], None]] = list(self._teleportations(index)) if can_teleport else []
        by_swaps = partial(self._swap_and_run, index)
        ways = ways[-1:] if self._hurry and ways else [*ways, by_swaps]
        self._cheapest([index], ways, by_swaps)
        return [index]

    def _run_local(self, index: int) -> None:
        self._frontier.settle_for(index)
        self._machine.apply(
            self._instructions[index], self._frontier.places(self._instructions[index])
        )

    def _cheapest(
        self, indices: Sequence[int], ways: Sequence[Callable[[], None]], by_swaps: object = None
    ) -> None:
        machine, before = self._machine, len(self._machine.entries)
        if len(ways) > 1:
            snapshot, held, place, costs = (
                machine.snapshot(),
                self._frontier.held,
                list(machine.place),
                [],
            )
            ends = [machine.free_at[physical] for physical in place]
            for way in ways:
                self._frontier.held = list(held)
                way()
                added = len(machine.entries) - before
                penalty = self._policy.swap_penalty * (way is by_swaps)
                costs.append(self._cost(indices, place, ends) + _CLUTTER * added + penalty)
                self.work += added
                machine.restore(snapshot)
            self._frontier.held, ways = held, [ways[costs.index(min(costs))]]
        ways[0]()
        self.work += len(machine.entries) - before

    def _cost(self, indices: Sequence[int], place: list[int], ends: list[int]) -> float:
        """When the circuit could end, with a little for every other delay and added distance."""
        machine, order, finishes = self._machine, self._order, {}
        for index in indices:
            for logical in self._instructions[index].qubits:
                physical = machine.place[logical]
                finish: float = machine.free_at[physical] + len(self._frontier.held[logical])
                frames = machine.x[physical], machine.z[physical]
                for (mask, known), room in zip(
                    frames, order.frame_room[index][logical], strict=True
                ):
                    if mask:
                        finish = max(finish, known - room) + (0.3 if order.is_far(room) else 1)
                finishes[logical] = finish + order.tails_after[index][logical]
        cost = max(finishes.values()) + _BYSTANDER * sum(finishes.values())
        if machine.place != place:
            for logical, (now, was) in enumerate(zip(machine.place, place, strict=True)):
                if now != was:
                    gain = self._spread(logical, now, machine.place, indices[0])
                    cost += gain - self._spread(logical, was, place, indices[0])
                    if logical not in finishes:
                        cost += _BYSTANDER * min(3, machine.free_at[now] - ends[logical])
        return cost

    def _spread(self, logical: int, at: int, place: Sequence[int], current: int) -> float:
        """What the distance from `at` to the qubit's next partners will cost."""
        couplings, hops = self._order.couplings[logical], self._network.hop_list(at)
        start = self._next_coupling[logical]
        while start < len(couplings) and self._frontier.done[couplings[start]]:
            start = self._next_coupling[logical] = start + 1
        total, weight = 0.0, self._policy.foresight
        for index in couplings[start : start + self._job.lookahead + 1]:
            if index != current and not self._frontier.done[index]:
                total += weight * max(1, hops[place[self._instructions[index].partner_of(logical)]])
                weight *= _FADE
        return total

    # SWAPs.

    def _swap_and_run(self, index: int) -> None:
        instruction, swaps = self._instructions[index], []
        while not self._frontier.is_local(instruction):
            here, there = self._frontier.places(instruction)
            options = [
                (source, target)
                for source, goal in ((here, there), (there, here))
                for hops in [self._network.hop_list(goal)]
                for target in self._network.neighbours[source]
                if hops[target] < hops[source]
            ]
            swaps.append(min(options, key=lambda swap: self._swap_cost(index, *swap)))
            self._swap(*swaps[-1])
        self._run_local(index)
        for source, target in reversed(swaps if self._job.pinned else []):
            self._swap(target, source)

    def _swap(self, source: int, target: int) -> None:
        machine = self._machine
        start = max(machine.free_at[source], machine.free_at[target])
        for physical in (source, target):
            if machine.holder[physical] != IDLE:
                self._frontier.settle(machine.holder[physical], SWAP, start)
        machine.swap(source, target)

    def _swap_cost(self, index: int, source: int, target: int) -> float:
        machine = self._machine
        cost: float = machine.swap_end(source, target) + len(
            self._frontier.held[machine.holder[source]]
        )
        for old, new in ((source, target), (target, source)):
            if (logical := machine.holder[old]) != IDLE and not self._job.pinned:
                cost += self._spread(logical, new, machine.place, index)
                cost -= self._spread(logical, old, machine.place, index)
        self.work += 2
        return cost

    # Teleportation.

    def _teleportations(self, index: int) -> Iterator[Callable[[], None]]:
        instruction = self._instructions[index]
        remote = [part for part in instruction.parts or [instruction] if part.kind is not Kind.FREE]
        if any(part.kind is Kind.COUPLED for part in remote):
            return
        first, second = self._frontier.places(instruction)
        tree = grow_tree(
            self._machine,
            self._network,
            first,
            [second],
            self._frontier.start(index),
            self._policy.haste,
        )
        self.work += 2 * len(tree) + 10
        path = [first, *tree]
        timings = [Timing.NONE] * (len(path) <= 6) + [Timing.EVEN] * (len(path) > 3) + [Timing.ODD]
        for timing in timings if tree else []:
            yield partial(self._teleport, index, path, timing)

    def _teleport(self, index: int, path: list[int], timing: Timing) -> None:
        machine, instruction = self._machine, self._instructions[index]
        if instruction.parts:  # what commutes with the whole need not commute with a part
            for logical in instruction.qubits:
                self._frontier.settle(logical)
        self._frontier.settle_for(index, lead=len(path) - 2 if timing is Timing.NONE else 1)
        for part in instruction.parts or [instruction]:
            if part.kind is Kind.FREE:
                machine.apply(part, self._frontier.places(part))
                continue
            hub = self._frontier.places(part)[part.axes.index("Z")]
            route = path if hub == path[0] else path[::-1]
            tree = dict(zip(route[1:], route, strict=False))
            if part.kind is Kind.CONTROLLED:
                send_controlled(machine, hub, tree, timing, part)
            else:
                send_along_tree(machine, hub, tree, timing, {route[-1]: part})

    def _companions(self, index: int, among: Sequence[int]) -> list[int]:
        """The CNOTs and CZs that are ready to start at about the time of this one."""
        latest = self._frontier.start(index) + _LAYER_SPREAD
        return [
            other
            for other in among
            if self._frontier.is_ready(other)
            and self._instructions[other].kind in (Kind.CNOT, Kind.CZ)
            and self._frontier.start(other) <= latest
        ]

    def _fan(self, index: int) -> list[int]:
        """Runs the gates that share a control, or a target, with this one through one GHZ tree."""
        machine, instruction = self._machine, self._instructions[index]
        fans = []
        for logical, axis in zip(instruction.qubits, instruction.axes, strict=True):
            members = [index, *self._companions(index, self._order.blocks[index][logical])]
            far_end = {
                machine.place[self._instructions[member].partner_of(logical)]: member
                for member in reversed(members)
            }
            fans.append((far_end, machine.place[logical], axis == "X"))
        far_end, hub, inward = max(fans, key=lambda fan: len(fan[0]))
        if len(far_end) < 2:
            return []
        leaves = sorted(far_end, key=self._network.hop_list(hub).__getitem__)
        tree = grow_tree(
            machine, self._network, hub, leaves, self._frontier.start(index), self._policy.haste
        )
        members = [member for leaf, member in far_end.items() if leaf in tree]
        if index not in members or len(members) < 2:
            return []
        for member in members:
            self._frontier.settle_for(member, lead=_LAYER_SPREAD)
        gates = {
            leaf: self._instructions[member] for leaf, member in far_end.items() if leaf in tree
        }
        self._cheapest(
            members,
            [partial(send_along_tree, machine, hub, tree, t, gates, inward=inward) for t in Timing],
        )
        return members

    def _layer(self, index: int) -> list[int]:
        """Runs the remote gates that are ready, on different qubits, as one searched program."""
        machine, members, taken = self._machine, [], set[int]()
        waiting = self._frontier.waiting()
        for other in self._companions(index, [index, *waiting]):
            instruction = self._instructions[other]
            first, second = self._frontier.places(instruction)
            joins = taken.isdisjoint(instruction.qubits) and not self._frontier.is_local(
                instruction
            )
            if joins and grow_tree(machine, self._network, first, [second], 0, 0):
                members.append(other)
                taken.update(instruction.qubits)
        if index not in members or len(members) < 2:
            return []
        pairs = [self._frontier.places(self._instructions[member]) for member in members]
        found = self._job.layer_search.find([(a, b) for a, b in pairs], machine.place)
        if found is None:
            return []
        for member in members:
            self._frontier.settle_for(member, lead=_LAYER_SPREAD)
        gates = {pair[1]: self._instructions[m] for pair, m in zip(pairs, members, strict=True)}
        run_lowered(machine, *found, range(self._network.size), gates)
        return members
