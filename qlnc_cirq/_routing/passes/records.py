"""The arrays that a pass works on, and the codes in them.

A *qubit* is one of the circuit's, and a *site* one of the chip's.
"""

from typing import Any, NamedTuple

import numpy as np

from qlnc_cirq._search.compiling import inner_loop

Record = Any  # one element of a structured array

NOBODY = -1  # in place of a qubit, a site or a gate

# Kinds of gate. Those from LINK on need couplers.
HELD = 0  # on one qubit; it waits until the qubit's next gate needs it done
FENCE = 1  # needs no coupler, and runs at once: measurements, resets, waits, conditioned gates
LOOP = 2  # a loop, whose body is routed where its qubits happen to be
LINK = 3  # CNOT or CZ
CONTROLLED = 4  # commutes with Z on one of its two qubits, so a copy of that one will do
COUPLED = 5  # any other gate on two qubits
PARITY = 6  # rotates or measures a product of Paulis
MAP = 7  # a linear map, which only a code can run whole

# Steps of a plan.
RUN = 0  # the gate, on its qubits where they are
SWAP = 1  # sites `first` and `second`
COUPLE = 2  # a controlled Pauli of ours between two sites, with `first_axis` and `second_axis`
OPEN = 3  # the gate is about to be built from COUPLE steps, so its qubits must be ready
GATHER = 4  # a CNOT that gathers a parity; ROOT then undoes each
ROOT = 5  # the gate acts on the parity gathered on site `first`
BRANCH = 6  # at `time`, site `first` adds itself to `second`, its parent in a measured tree
TREE = 7  # the measured tree of the BRANCH steps before it, with its root on site `first`

# Settings of a policy, and the values that the search may give each.
MEASURES = 0  # whether relays may be measured
FANS = 1  # whether gates that commute on a qubit share a tree
TREE_BIAS = 2  # layers by which a measured tree must beat plain gates
RELAY_PRICE = 3  # layers, for each relay of that tree
PATIENCE = 4  # how much the wait for a tree's outcomes counts
HASTE = 5  # couplers of detour that are worth one layer of waiting for a relay
FORK_PRICE = 6  # couplers of detour that are worth sparing a relay a fourth edge
FAN_SPREAD = 7  # layers within which gates may join a fan
EARLINESS = 8  # how much an early start puts a gate first
URGENCY = 9  # how much a long tail does
NEARNESS = 10  # how much a short distance does
HURRY = 11  # CNOTs that a SWAP may cost more, for each layer that it ends sooner
FORESIGHT = 12  # CNOTs for each coupler between the qubits of the next gate
FADE = 13  # the weight of each later gate in that
BRIDGE_BIAS = 14  # CNOTs by which a bridge must beat a SWAP
LATE_PLACING = 15  # whether a qubit may still change its first site when its first gate comes
POLICY_VALUES = np.array(
    [
        [0, 0, 0, 1, 1, 1],
        [0, 0, 0, 1, 1, 1],
        [-20, -1.5, -0.25, 0.5, 2, 5],
        [0, 0, 0.1, 0.3, 1, 3],
        [0, 0.1, 0.25, 0.5, 0.75, 1],
        [0.1, 0.3, 0.6, 1, 2, 4],
        [0, 0.5, 1, 2, 4, 8],
        [1, 2, 4, 8, 16, 1000],
        [0, 0.1, 0.3, 0.6, 1, 2],
        [0, 0.05, 0.15, 0.3, 0.6, 1],
        [0, 0.3, 1, 2, 4, 10],
        [0, 0.1, 0.3, 0.6, 1, 2],
        [0.5, 1, 1.5, 2, 3, 4],
        [0.3, 0.5, 0.6, 0.7, 0.8, 0.9],
        [-1, 0, 0.5, 1, 2, 1000],
        [0, 0, 0, 1, 1, 1],
    ]
)
SETTINGS = len(POLICY_VALUES)


def _fields(**names_by_type: str) -> np.dtype:
    pairs = [(name, kind) for kind, names in names_by_type.items() for name in names.split()]
    return np.dtype(pairs, align=True)


# What things cost. `turn` is a layer of merged one-qubit gates, and `one` a gate that stays apart.
# `lockstep` is the time added for each layer of gates, and `coupled` counts the circuit's gates
# that need couplers.
MODEL = _fields(
    f8="two turn one layer measure latency end_idling lockstep time_weight error_weight tie_weight",
    i8="lookahead coupled",
    b1="pinned whole_swaps absorbs_swaps one_round",
)
# What one pass has added up. The `best_` counts are those of the cheapest pass so far.
TALLY = _fields(
    f8="error guide",
    i8="work passes stamp steps ready retired coupled tree measurements faults "
    "best_steps best_measurements",
)
# `mate` and `run` are the other site of its last two-qubit gates, and how many came in a row.
# `layers` is the longest chain of such gates that ends on it.
SITE = _fields(
    f8="one_error readout idle_rate free reach edge_time known",
    i8="seen planted first_arc last_arc holder mate run layers came_from parent children gate axis",
    b1="turned live undoable spent stale read_last",
)
# Each use of a coupler adds `buildup` to the error of the next, in the arc from its lower site.
ARC = _fields(f8="error buildup length detour", i8="site uses used_in")
# Its held gates take the time `held`, from `ready` on. All commute with `held_axis`, if any, and
# the last of them, which take `spare`, with `spare_axis`.
# `x_known` and `z_known` say when the outcomes that the qubit's Pauli frame needs are known.
QUBIT = _fields(
    f8="held spare ready x_known z_known",
    i8="start site held_axis spare_axis first_partner last_partner cursor",
    b1="movable holds",
)
# A gate's `ends` are its qubits, and then its keys. `last` gates wait until all others have run.
GATE = _fields(
    f8="duration tail",
    i8="kind first width wires cnots x_image z_image erases blockers",
    b1="measures plain foldable last done",
)
END = _fields(f8="tail", i8="wire axis block")
# The gates in a row on one wire that commute there, and so run in any order.
BLOCK = _fields(i8="first last successor left")
PARTNER = _fields(i8="gate qubit")
STEP = _fields(f8="time", i8="code gate first second first_axis second_axis")
QUEUED = _fields(f8="key", i8="site")


class Ground(NamedTuple):
    """The chip. A site's couplers are `arcs[first_arc:last_arc]`."""

    sites: np.ndarray
    arcs: np.ndarray
    distances: np.ndarray


class Workspace(NamedTuple):
    """All that one pass reads and writes.

    The `genome` fixes the pass: an index into each row of `POLICY_VALUES`, then each qubit's first
    site, then a gene for each gate. A gene of 0 follows the policy, and any other perturbs it.
    """

    model: Record
    tally: Record
    sites: np.ndarray
    arcs: np.ndarray
    distances: np.ndarray
    qubits: np.ndarray
    gates: np.ndarray
    ends: np.ndarray
    blocks: np.ndarray
    members: np.ndarray
    partners: np.ndarray
    genome: np.ndarray
    policy: np.ndarray
    ready: np.ndarray
    retired: np.ndarray  # the gates that have run, in order
    tree: np.ndarray
    queue: np.ndarray
    steps: np.ndarray
    written: np.ndarray  # for each key, when its outcome is known


@inner_loop
def scatter(seed: int, salt: int) -> float:
    """A number from 0 to 1 that the two integers fix, by SplitMix64."""
    bits = np.uint64(seed) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(salt)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
