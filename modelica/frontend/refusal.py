"""A mistake on its way out of the front end, which gathers the places that led to it."""

from types import TracebackType

from ipva.modelica.errors import Location


class Refusal(Exception):
    def __init__(self, cause: str, remedy: str, *places: Location | None) -> None:
        super().__init__(cause)
        self.cause, self.remedy = cause, remedy
        self.places = list(places)
        """Innermost first."""


def unsupported(what: str, remedy: str = "rewrite it", place: Location | None = None) -> Refusal:
    cause = f"the built-in compiler does not support {what}"
    return Refusal(cause, f"{remedy}, or use `compiler: openmodelica`", place)


class At:
    """A block that works on what stands at these places."""

    def __init__(self, *places: Location | None) -> None:
        self._places = places

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, _: TracebackType | None) -> None:
        if isinstance(error, Refusal):
            error.places += self._places
