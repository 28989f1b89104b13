"""The chip as a plan is carried out: the operations so far, where data is, and the Pauli frame.

A frame is a set of our own measurements, whose parity says that a Pauli is still owed. Frames
pass through Clifford gates, and are applied only where something else needs them to be. An idle
site holds 0 up to its frame, so a measured one serves again at once.
"""

from collections.abc import Hashable, Sequence

import cirq

from qlnc_cirq._formalism.gates import conditioned
from qlnc_cirq._routing.instructions import Instruction
from qlnc_cirq._routing.passes.records import LINK, NOBODY
from qlnc_cirq._routing.traits import NO_AXIS, X, Y, Z

Frame = frozenset[int]
NOTHING: Frame = frozenset()
_LONG_FRAME = 32  # outcomes; conditions on many more are slow to build, prove and run
_SETTLED = 8  # moments after which an outcome surely holds nothing up
_NAMES = {X: "X", Y: "Y", Z: "Z"}
# For an axis, the gate that turns it into Z, and the gate that turns it back.
_TURNS = {X: (cirq.H, cirq.H), Y: (cirq.X**0.5, cirq.X**-0.5)}
_IMAGES = {X: (Z, X), Y: (X, Y)}


def turning(axis: int, *, back: bool = False) -> tuple[cirq.Gate, tuple[int, int]]:
    """The gate that turns an axis into Z, or back, and what it makes of X and of Z."""
    return _TURNS[axis][back], _IMAGES[axis]


class Machine:
    def __init__(self, qubits: Sequence[cirq.Qid], places: Sequence[int], key_prefix: str) -> None:
        self.qubits, self.key_prefix = qubits, key_prefix
        self.place = list(places)  # by the circuit's qubit
        self.holder = {site: qubit for qubit, site in enumerate(places)}
        self.origin: dict[int, int] = {}  # where a site's content began, if it has moved
        self.x: dict[int, Frame] = {}
        self.z: dict[int, Frame] = {}
        self.free: dict[int, int] = {}  # the moment from which each site that was used is free
        self.stale: set[int] = set()  # relays left holding one of the user's outcomes
        self.measured_last: set[int] = set()
        self.operations: list[cirq.Operation | None] = []
        self.reads: dict[int, list[str]] = {}  # the keys of each correction, by its `id`
        self._known: list[int] = []  # for each of our measurements, the moment after it
        self._last: dict[int, tuple[int, Hashable]] = {}  # where ours may be undone, and its kind
        self._made: dict[tuple[int, ...], cirq.Operation] = {}

    def key(self, number: int) -> str:
        return f"{self.key_prefix}{number}"

    def keys(self, frame: Frame) -> list[str]:
        return [self.key(number) for number in sorted(frame)]

    def put(
        self, operation: cirq.Operation, sites: Sequence[int], kind: Hashable = None, after: int = 0
    ) -> None:
        free = self.free
        for site in sites:
            after = max(after, free.get(site, 0))
        for site in sites:
            free[site], self._last[site] = after + 1, (len(self.operations), kind)
        self.measured_last.difference_update(sites)
        self.operations.append(operation)

    def _on(self, gate: cirq.Gate, *sites: int) -> cirq.Operation:
        """One of our few constant gates. Cirq is slow to check an operation, so each is kept."""
        if (made := self._made.get(key := (id(gate), *sites))) is None:
            made = self._made[key] = gate.on(*[self.qubits[site] for site in sites])
        return made

    def _undo(self, *sites: int) -> None:
        self.operations[self._last[sites[0]][0]] = None
        for site in sites:
            self.free[site] -= 1
            del self._last[site]

    def _wake(self, *sites: int) -> None:
        for site in self.stale.intersection(sites):
            self.stale.remove(site)
            self.measure(site)

    # Cliffords, which frames pass.

    def turn(self, site: int, axis: int, *, back: bool = False) -> None:
        """Turns an axis into Z, or back. Two such turns in a row cancel."""
        if axis == Z:
            return
        self._wake(site)
        gate, images = turning(axis, back=back)
        if self._last.get(site, (0, None))[1] is _TURNS[axis][not back]:
            self._undo(site)
        else:
            self.put(self._on(gate, site), (site,), gate)
        self._carry(site, images)

    def couple(
        self,
        first: int,
        first_axis: int,
        second: int,
        second_axis: int,
        tags: tuple[Hashable, ...] = (),
    ) -> None:
        """The second's Pauli, controlled by the first's. For Z and X, that is a CNOT."""
        if (first_axis != Z and second_axis == Z) or (first_axis, second_axis) == (X, Y):
            self.couple(second, second_axis, first, first_axis, tags)
            return
        if first_axis != Z or second_axis == Y:
            far_axis = Y if second_axis == Y else Z  # the one that needs turning, if any
            self.turn(first, first_axis)
            self.turn(second, far_axis)
            self.couple(first, Z, second, Z if second_axis == Y else X, tags)
            self.turn(first, first_axis, back=True)
            self.turn(second, far_axis, back=True)
            return
        if self.stale:
            self._wake(first, second)
        operation = self._on(cirq.CZ if second_axis == Z else cirq.CNOT, first, second)
        if tags:
            self.put(operation.with_tags(*tags), (first, second))
        else:
            self.put(operation, (first, second), (first, second, second_axis))
        self._spread(first, second, second_axis)

    def _spread(self, control: int, target: int, target_axis: int) -> None:
        if self.x or self.z:
            kickback = (self.x if target_axis == Z else self.z).get(target)
            self.owe(target, target_axis, self.x.get(control))
            self.owe(control, Z, kickback)

    def _carry(self, site: int, images: tuple[int, int]) -> None:
        x_frame, z_frame = self.x.pop(site, None), self.z.pop(site, None)
        self.owe(site, images[0], x_frame)
        self.owe(site, images[1], z_frame)

    def swap(self, first: int, second: int, *, whole: bool, turns_cz: bool) -> None:
        """Exchanges what two sites hold, in as few CNOTs as can be."""
        if first not in self.holder:
            first, second = second, first
        if whole:
            self._wake(first, second)
            operation = self._on(cirq.SWAP, first, second).with_tags(cirq.RoutingSwapTag())
            self.put(operation, (first, second))
            for frames in (self.x, self.z):
                _exchange(frames, first, second)
        elif last := self.last_coupling(first, second, turns_cz=turns_cz):
            control, target, axis = last  # the SWAP's first CNOT undoes that one
            self._undo(control, target)
            self._spread(control, target, axis)
            self.turn(target, X if axis == Z else Z)
            self.couple(target, Z, control, X)
            self.couple(control, Z, target, X)
            self.turn(control, X if axis == Z else Z)
        else:
            for turn in range(3 if second in self.holder else 2):
                self.couple(first, X if turn % 2 else Z, second, Z if turn % 2 else X)
        self.relocate(first, second)
        self._last.pop(first, None)

    def last_coupling(self, first: int, second: int, *, turns_cz: bool) -> tuple[int, ...] | None:
        """The control, target and axis of the last gate on both sites, if a SWAP can absorb it."""
        last = self._last.get(first)
        if last is None or last != self._last.get(second) or not isinstance(last[1], tuple):
            return None
        return last[1] if turns_cz or last[1][2] == X else None

    def relocate(self, first: int, second: int) -> None:
        """Records that two sites have exchanged their contents."""
        self.origin |= {
            first: self.origin.get(second, second),
            second: self.origin.get(first, first),
        }
        _exchange(self.holder, first, second)
        for site in (first, second):
            if (qubit := self.holder.get(site, NOBODY)) != NOBODY:
                self.place[qubit] = site
            else:
                self.z.pop(site, None)

    # Measurements and corrections.

    def measure(self, site: int, axis: int = Z) -> Frame:
        """Measures a relay. Returns what the outcome would be with no frame."""
        self.turn(site, axis)
        recorded = frozenset([len(self._known)])
        gate = cirq.MeasurementGate(1, self.key(len(self._known)))
        self.put(cirq.GateOperation(gate, (self.qubits[site],)), (site,))
        self._known.append(self.free[site])
        self.measured_last.add(site)
        outcome, self.x[site] = recorded ^ self.x.get(site, NOTHING), recorded
        self.z.pop(site, None)
        return outcome

    def owe(self, site: int, pauli: int, frame: Frame | None) -> None:
        if frame:
            for bit, frames in ((X, self.x), (Z, self.z)):
                if pauli & bit:
                    frames[site] = total = frames.get(site, NOTHING) ^ frame
                    if not total:
                        del frames[site]

    def correct(self, site: int, axis: int = NO_AXIS) -> None:
        """Applies what the site is owed, but for a Pauli along `axis`."""
        for pauli, frame in sorted(self.debts(site, axis), key=self._debt_known):
            self._pay(site, pauli, frame)

    def debts(self, site: int, axis: int) -> list[tuple[int, Frame]]:
        x_frame, z_frame = self.x.get(site, NOTHING), self.z.get(site, NOTHING)
        if axis == Y:
            debts = [(Z, x_frame ^ z_frame)]
        elif axis == NO_AXIS and x_frame == z_frame:
            debts = [(Y, x_frame)]
        else:
            debts = [debt for debt in ((X, x_frame), (Z, z_frame)) if debt[0] != axis]
        return [debt for debt in debts if debt[1]]

    def shorten_frames(self, site: int) -> None:
        """Applies the part of a long frame that has been known for a while, at no wait."""
        for pauli, frames in ((X, self.x), (Z, self.z)):
            if len(frame := frames.get(site, NOTHING)) > _LONG_FRAME:
                since = self.free.get(site, 0) - _SETTLED
                old = frozenset([number for number in frame if self._known[number] < since])
                if len(old) > _LONG_FRAME // 2:
                    self._pay(site, pauli, old)

    def _debt_known(self, debt: tuple[int, Frame]) -> int:
        return max([self._known[number] for number in debt[1]])

    def _pay(self, site: int, pauli: int, frame: Frame) -> None:
        keys = self.keys(frame)
        operation = conditioned(self.qubits[site], _NAMES[pauli], dict.fromkeys(keys, 1))
        self.reads[id(operation)] = keys
        self.put(operation, (site,), after=self._debt_known((pauli, frame)))
        self.owe(site, pauli, frame)

    # The user's operations.

    def apply(self, instruction: Instruction, sites: Sequence[int]) -> None:
        """Runs an operation, as it is, on these sites."""
        operation, axes = instruction.operation, instruction.axes
        if instruction.kind == LINK:
            self.couple(sites[0], axes[0], sites[1], axes[1], operation.tags)
            return
        for site, axis in zip(sites, axes, strict=True):
            if site not in self.x and site not in self.z:
                continue
            if instruction.images:
                self._carry(site, instruction.images)
                continue
            for bit, frames in ((X, self.x), (Z, self.z)):
                if instruction.erases & bit:
                    frames.pop(site, None)
            self.correct(site, axis)
        qubits = [self.qubits[site] for site in sites]
        if type(operation) is cirq.GateOperation:
            self.put(cirq.GateOperation(operation.gate, qubits), sites)
        else:
            moved = dict(zip(operation.qubits, qubits, strict=True))
            self.put(operation.transform_qubits(moved), sites)


def _exchange(values: dict, first: int, second: int) -> None:
    moved = {
        new: values.pop(old) for old, new in ((first, second), (second, first)) if old in values
    }
    values |= moved
