"""The mistakes and the notes that checking one case turns up."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from ipva.modelica.errors import BadValue, InputError, Location, Problem

Key = tuple[str, ...]
Locator = Callable[[Key], Location]


@dataclass
class Findings:
    locate: Locator
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def problem(self, key: Key, cause: str, remedy: str = "") -> None:
        self.problems.append(Problem(cause, remedy, self.locate(key)))

    @contextmanager
    def blaming(self, *key: str) -> Iterator[None]:
        """Turns an error into a problem at a key, unless it has a better place of its own."""
        try:
            yield
        except InputError as error:
            place = self.locate(key)
            self.problems += [replace(p, location=p.location or place) for p in error.problems]
        except BadValue as error:
            self.problem(error.key or key, error.cause, error.remedy)
