"""What a picture needs to know of the measured parts of a routed circuit."""

from typing import NamedTuple

import cirq


class CodedBlock(NamedTuple):
    """Sums of the data, delivered through relays by a tree or a network code."""

    purpose: str  # "gates", "map", "rotations" or "measurements"
    data: tuple[cirq.Qid, ...]  # the device qubits that send
    sums: tuple[cirq.Qid, ...]  # the device qubits that the sums reach
    arrows: tuple[tuple[cirq.Qid, cirq.Qid, int], ...]  # sender, receiver, and layer from 0
    bases: tuple[tuple[cirq.Qid, str], ...]  # each relay, and "X" or "Z" for how it is measured
