"""The values of a swept key."""

import math
from typing import Any

from ipva.modelica.errors import BadValue
from ipva.orchestrator.basics.quantities import QUANTITY, to_unit
from ipva.orchestrator.scenario.schema import Range

MAX_POINTS = 20_000


def range_values(span: Range) -> list[Any]:
    """From the first value to the last, in the first one's unit. Raises `BadValue`."""
    match = QUANTITY.fullmatch(span.first) if isinstance(span.first, str) else None
    unit = match[2] if match else ""
    ends = [span.first, span.last] + ([] if span.step is None else [span.step])
    if len({bool((m := QUANTITY.fullmatch(str(end))) and m[2]) for end in ends}) > 1:
        raise BadValue("only some of the range's numbers have a unit", "give it to all or none")
    first, last = to_unit(span.first, unit), to_unit(span.last, unit)
    if (span.count is None) == (span.step is None):
        raise BadValue("a range needs either `count` or `step`", "give exactly one")
    if span.scale == "log" and not (span.count and first > 0 and last > 0):
        raise BadValue("a log range needs `count` and ends above zero", "correct it")

    if span.count:
        shares = [i / (span.count - 1) for i in range(span.count)]
    else:
        step = to_unit(span.step, unit)
        steps = (last - first) / step if step else -1
        if not 0 < steps < MAX_POINTS:
            raise BadValue(
                f"the step does not reach the end in {MAX_POINTS:,} points", "correct it"
            )
        shares = [i / steps for i in range(math.floor(steps + 1e-9) + 1)]
    is_log = span.scale == "log"
    values = [first * (last / first) ** s if is_log else first + (last - first) * s for s in shares]
    # Rounded, so that 0.1 + 0.2 is the 0.3 that was meant, and whole numbers stay whole.
    tidy = [float(f"{value:.12g}") for value in values]
    numbers = [int(value) for value in tidy] if all(v.is_integer() for v in tidy) else tidy
    return [f"{number} {unit}" if unit else number for number in numbers]
