"""The two ways in which work fails: a mistake in the input, or a run that broke down."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Location:
    """Where the user wrote something: a file, or an option of the command line."""

    source: str
    line: int | None = None

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}, line {self.line}"


@dataclass(frozen=True)
class Problem:
    """One mistake, with what to do about it."""

    cause: str
    remedy: str = ""
    location: Location | None = None

    def __str__(self) -> str:
        place = f"{self.location}: " if self.location else ""
        return f"{place}{self.cause}; {self.remedy}" if self.remedy else f"{place}{self.cause}"


class InputError(Exception):
    """Mistakes in a scenario, a model, a road file or the installation. The text lists them all."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = tuple(dict.fromkeys(problems))

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class BadValue(ValueError):
    """A mistake, found by code that does not know where the value was written.

    Whoever does know turns it into a `Problem`, at the scenario's `key` if one is given.
    """

    def __init__(self, cause: str, remedy: str, key: tuple[str, ...] = ()) -> None:
        super().__init__(cause, remedy, key)
        self.cause, self.remedy, self.key = cause, remedy, key

    def of(self, subject: str, key: tuple[str, ...] = ()) -> BadValue:
        return BadValue(f"{subject}: {self.cause}", self.remedy, key or self.key)


class RunError(Exception):
    """A simulation that could not go on, or results that could not be written."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(str(Problem(cause, remedy)))
        self.cause, self.remedy = cause, remedy


def mistake(cause: str, remedy: str = "", location: Location | None = None) -> InputError:
    return InputError(Problem(cause, remedy, location))


def suggest(word: str, known: Iterable[str], most: int = 12) -> str:
    """A remedy for a name that is not among the known ones."""
    names = list(known)
    folded = {name.lower(): name for name in names}
    same_ending = [name for name in names if name.lower().endswith(f".{word.lower()}")]
    close = same_ending or [
        folded[match] for match in difflib.get_close_matches(word.lower(), folded, n=1)
    ]
    if close:
        return f"did you mean `{close[0]}`?"
    return f"choose from {quoted(names, most)}" if names else "remove it"


def quoted(names: Iterable[str], most: int = 12) -> str:
    """Names as a list in a message."""
    listed = list(names)
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(f"`{name}`" for name in listed[:most]) + rest
