"""What a rule of the protocol is, and how testing one can end."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Generic, TypeVar

Subject = TypeVar("Subject")


class Broken(Exception):
    """The message is what was seen."""


class NotApplicable(Exception):
    """The message is why the rule cannot be tested on this pack now."""


def require(condition: object, seen: str) -> None:
    if not condition:
        raise Broken(seen)


@dataclass(frozen=True, slots=True)
class Rule(Generic[Subject]):
    name: str
    text: str
    test: Callable[[Subject], Awaitable[str]]  # returns what was seen
    needs: tuple[str, ...] = ()  # so that one mistake is one failure


class RuleVerdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    NOT_APPLICABLE = "not applicable"


@dataclass(frozen=True, slots=True)
class RuleResult:
    name: str
    rule: str
    verdict: RuleVerdict
    seen: str
