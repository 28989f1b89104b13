"""Whether a qubit that is measured under a user's key holds data, or is a relay.

If other qubits hold the measured value too, the state cannot tell, since the value is classical
from then on. Any choice is exact, but only the router's own leads to events that match.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import Enum, auto

from qlnc_cirq._proof.gates.steps import Measurement, Step
from qlnc_cirq._proof.gates.turns import Unitary

Use = tuple[str, int]  # a key, and which of its uses


class Role(Enum):
    """A use with no role is on a relay, if its value is still elsewhere after a wait."""

    DATA = auto()  # the input measures it in Z
    BUSY = auto()  # gates go on to clear it, or the router measures it again


Roles = Mapping[Use, Role]


def likely_roles(original: Sequence[Step], routed: Sequence[Step]) -> Roles:
    in_z = {use: not measurement.is_parity for use, measurement, _ in _uses(original)}
    roles = {use: Role.DATA for use, is_in_z in in_z.items() if is_in_z}
    if len(roles) < len(in_z):
        roles |= dict.fromkeys(_busy(routed, in_z.keys() - roles.keys()), Role.BUSY)
    return roles


def _uses(steps: Sequence[Step]) -> Iterator[tuple[Use, Measurement, int]]:
    counts = Counter[str]()
    for position, (action, _, _, _) in enumerate(steps):
        if type(action) is Measurement and action.key is not None:
            yield (action.key, counts[action.key]), action, position
            counts[action.key] += 1


def _busy(steps: Sequence[Step], parities: Collection[Use]) -> Iterator[Use]:
    uses = {position: use for use, _, position in _uses(steps)}
    measured: dict[int, Use] = {}  # by qubit, if that was the last thing done to it
    for position, (action, qubits, guard, _) in enumerate(steps):
        use = uses.get(position)
        goes_on = (type(action) is Unitary and guard is None) or (use and use not in parities)
        for qubit in qubits:
            if (earlier := measured.pop(qubit, None)) and goes_on:
                yield earlier
            if use is not None and use in parities:
                measured[qubit] = use
