"""Checks of what callers pass, where protobuf would give a puzzling error or none."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TypeVar

from google.protobuf.duration_pb2 import Duration

from graftway.errors import InvalidError

Word = TypeVar("Word")
Member = TypeVar("Member")

MAX_INT32 = 2**31 - 1
MAX_UINT32 = 2**32 - 1
_LONGEST_DURATION = 315_576_000_000


def check_count(value: int, name: str, maximum: int = 2**53) -> int:
    if not isinstance(value, int) or value < 0:
        raise InvalidError(f"{name} must be a whole number from 0, not {value!r}.")
    return min(value, maximum)


def check_names(names: Sequence[str], what: str) -> list[str]:
    """A string is a sequence of its letters, so `unset="title"` would name five properties."""
    if isinstance(names, str):
        raise InvalidError(f"{what} must be a list of strings, not one string.")

    listed = list(names)
    for name in listed:
        if not isinstance(name, str):
            raise InvalidError(f"{what} must be a list of strings, but holds a {type(name).__name__}.")
    return listed


def check_choice(word: Word, choices: Mapping[Word, Member], name: str) -> Member:
    """The member of an enum that a word stands for."""
    if word not in choices:
        raise InvalidError(f"{name} must be one of {', '.join(map(repr, choices))}, not {word!r}.")
    return choices[word]


def check_seconds(seconds: float | None, name: str) -> Duration | None:
    if seconds is None:
        return None
    if not isinstance(seconds, int | float) or not seconds >= 0:
        raise InvalidError(f"{name} must be 0 or more seconds, not {seconds!r}.")

    duration = Duration()
    duration.FromNanoseconds(round(min(seconds, _LONGEST_DURATION) * 1e9))
    return duration


def refuse_unknown(options: Iterable[str], known: Collection[str]) -> None:
    """`**options` would take a misspelt keyword in silence."""
    for name in options:
        if name not in known:
            raise TypeError(f"There is no option {name!r}. There are: {', '.join(sorted(known))}.")
