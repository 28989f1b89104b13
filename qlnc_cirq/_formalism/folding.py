"""Corrections that are folded into a measurement's results, for chips with no feed-forward.

Such a measurement has a key of ours, so that nobody takes its raw bits for the answer. A tag of
plain text, which every serialiser keeps, gives the user's key and what flips each bit.
"""

import json
from typing import NamedTuple

import cirq

_TAG_START = "qlnc fold "


class Fold(NamedTuple):
    key: str  # the user's
    flips: tuple[tuple[str, ...], ...]  # for each measured qubit, the keys whose parity flips it


def fold_tag(fold: Fold) -> str:
    return _TAG_START + json.dumps(fold)


def fold_of(operation: cirq.Operation) -> Fold | None:
    for tag in operation.tags:
        if isinstance(tag, str) and tag.startswith(_TAG_START):
            key, flips = json.loads(tag.removeprefix(_TAG_START))
            return Fold(key, tuple(map(tuple, flips)))
    return None
