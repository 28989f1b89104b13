"""The answer of a check."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Verdict:
    """Truthy when all is right. Otherwise `reason` names what is at fault."""

    ok: bool
    reason: str

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return self.reason
