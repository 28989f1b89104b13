"""Mends a layout that has a few contested cells, by solving a window round each exactly.

A gadget carries one or two strands. Inside a window, CP-SAT may code any number together.

1. Take out the gadgets near a contested cell. The strands that this cuts end at the border.
2. Look for any gates on the freed cells that join those ends. If there are none, take out more.
3. Keep those gates, and go on to the next contested cell.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from qlnc_cirq._formalism.program import Program, Step, delivers
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.pruning import loose_relays
from qlnc_cirq._search.sat import Undecided
from qlnc_cirq._search.strands.gadgets import Form
from qlnc_cirq._search.strands.spacetime import Spacetime
from qlnc_cirq._search.strands.timetable import Shape, readout_moments, timetable
from qlnc_cirq._search.strands.window import Cell, Port, WindowModel

_WINDOWS = ((1, 2), (2, 3), (3, 4), (4, 6))  # (couplers, moments) round the contested cells
_NEAR_MOMENTS = 3  # within which contested cells share a window, as those of one gadget do
_SPARE_MOMENTS = 2  # of a window's qubits, that it takes in if they are free: enough to measure
# In cells times strands, and in CP-SAT's seconds. Windows that succeed are mostly within these.
_USUAL_SIZE, _USUAL_EFFORT = 1300, 0.4
_WORK_PER_SIZE, _WORK_PER_EFFORT = 5e3, 4.5e7  # as much time as `Negotiation.work` counts


@dataclass(frozen=True, eq=False)
class _Piece:
    """A lane of a gadget, or a whole glide, which cannot be cut."""

    sites: tuple[int, ...]
    cells: frozenset[Cell]
    ports: tuple[Port, ...]
    needs_partner: bool


class Repair:
    """For pairs of qubits. `routes` has each strand's sites in order.

    Attributes:
        work: Spent so far.
    """

    def __init__(
        self, space: Spacetime, shape: Shape, routes: Sequence[Sequence[int]], seed: int
    ) -> None:
        self._space, self._shape, self._seed = space, shape, seed
        self._spans = timetable(space.kit, shape).spans
        self._strands = [list(self._pieces(route)) for route in routes]
        self._users: dict[Cell, list[_Piece]] = defaultdict(list)
        for piece in (piece for strand in self._strands for piece in strand):
            for cell in piece.cells:
                self._users[cell].append(piece)
        self._removed: set[_Piece] = set()
        self._patched: set[Cell] = set()
        self._patches: list[tuple[int, Step]] = []
        self.work = 0.0

    def solve(self, effort: float, clock: Clock) -> Program | None:
        """A program within the shape, or None. `effort` is a multiple of the usual."""
        contested = {cell for cell, pieces in self._users.items() if _clash(pieces)}
        while contested := contested - self._patched:
            # The worst place goes first, since one failure ends the repair.
            worst = max((self._beside(cell, contested) for cell in sorted(contested)), key=len)
            if not self._mend(worst, effort, clock):
                return None
        kept = (piece for strand in self._strands for piece in strand if piece not in self._removed)
        program = self._space.program([s for piece in kept for s in piece.sites], self._patches)
        # A window may leave a qubit in +, where the gadgets and the user expect a basis state.
        task = self._space.task
        return program if delivers(program, task) and not loose_relays(program, task) else None

    def _beside(self, cell: Cell, cells: set[Cell]) -> list[Cell]:
        qubits = self._space.network.ball([cell[0]], 1)
        return [(q, t) for q, t in cells if q in qubits and abs(t - cell[1]) <= _NEAR_MOMENTS]

    def _mend(self, contested: list[Cell], effort: float, clock: Clock) -> bool:
        space = self._space
        for radius, moments in _WINDOWS:
            cells, pieces = self._window(contested, radius, moments)
            links = [
                _outer_ports(stretch)
                for strand in self._strands
                for is_inside, stretch in groupby(strand, pieces.__contains__)
                if is_inside
            ]
            size = len(cells) * len(links)
            if size > _USUAL_SIZE * effort or any(len(link) != 2 for link in links):
                return False
            readouts = readout_moments(space.kit, self._shape)
            layers = range(1, 1 + (self._shape.cnot_layers or self._shape.depth))
            model = WindowModel(space.network, cells, links, layers, readouts, clock)
            try:
                patch = model.solve(self._seed, _USUAL_EFFORT * effort)
            except Undecided:
                return False
            finally:
                self.work += _WORK_PER_SIZE * size + _WORK_PER_EFFORT * model.effort_spent
            if patch is not None:
                self._patches += patch
                self._patched |= cells
                self._removed |= pieces
                return True
        return False

    def _window(
        self, contested: list[Cell], radius: int, moments: int
    ) -> tuple[set[Cell], set[_Piece]]:
        """Its cells, and the pieces that lie on them. No other piece touches those cells."""
        qubits, times = zip(*contested, strict=True)
        horizon = range(self._spans.shape[1])
        near = horizon[max(0, min(times) - moments) : max(times) + moments + 1]
        cells = {(q, t) for q in self._space.network.ball(qubits, radius) for t in near}
        cells -= self._patched
        pieces: set[_Piece] = set()
        while more := {piece for cell in cells for piece in self._users.get(cell, ())} - pieces:
            pieces |= more
            cells.update(*(piece.cells for piece in more))
        for _ in range(_SPARE_MOMENTS):
            beside = {(q, u) for q, t in cells for u in (t - 1, t + 1) if u in horizon}
            cells |= beside - self._patched - self._users.keys()
        return cells, pieces

    def _pieces(self, route: Sequence[int]) -> Iterator[_Piece]:
        sites, cells, ports = [], set[Cell](), []
        for site in route:
            number, qubits, moment = self._space.decode(site)
            gadget = self._space.kit[number]
            sites.append(site)
            for qubit, span in zip(qubits, self._spans[number, moment].tolist(), strict=False):
                cells.update((qubit, at) for at in range(*span))
            for end in gadget.lanes[site % 2]:
                if end.form is Form.HELD:
                    ports.append(Port(qubits[end.who], moment + end.moment, end.is_input))
            if len(ports) == 2:
                yield _Piece(tuple(sites), frozenset(cells), tuple(ports), gadget.width > 2)
                sites, cells, ports = [], set(), []


def _clash(pieces: list[_Piece]) -> bool:
    """Whether these pieces cannot share a cell as they are."""
    if len(pieces) == 1:
        return pieces[0].needs_partner
    return len(pieces) > 2 or pieces[0].sites[0] ^ 1 != pieces[1].sites[0]


def _outer_ports(stretch: Iterable[_Piece]) -> list[Port]:
    """There are two, unless the stretch runs into itself."""
    ports = [port for piece in stretch for port in piece.ports]
    meetings = Counter((port.qubit, port.moment) for port in ports)
    return [port for port in ports if meetings[port.qubit, port.moment] == 1]
