"""What short trial runs tell of a plant: where it rests, and how its rotor follows the stroke."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ipva.modelica.equations import Floats
from ipva.modelica.errors import Location, RunError, mistake
from ipva.orchestrator.plants.base import PlantFactory
from ipva.orchestrator.plants.instance import drive

STILL = {"acc": 1e-4, "tyre_load": 1e-2, "travel": 1e-6, "xus": 1e-6}
"""The signals that are measured from rest, each with the least change that counts."""
_UNITS = {"acc": "m/s²", "tyre_load": "N", "travel": "m", "xus": "m"}
_FIRST_LOOK = 0.1
_LONGEST_WAIT = 60
_NUDGE = 1e-6
_CLASS_B_INTENSITY = 3e-4
Drive = Callable[[Floats], Floats]
"""From road heights, one for each step's start and one for the end, to a row of values for each."""


@dataclass(frozen=True)
class Rest:
    steps: int = 0
    """Of level road that the plant needs to get there."""
    values: dict[str, float] = field(default_factory=dict)
    carried: float = 0.0
    """The static force, in N, whose lifting the plant's `road_work` includes."""
    notes: tuple[str, ...] = ()

    def static(self, name: str) -> float:
        value = self.values.get(name, 0.0)
        return value if abs(value) > STILL.get(name, math.inf) else 0.0


def find_rest(plant: PlantFactory, states: dict[str, str], step: float, damping: float) -> Rest:
    """`states` are further variables to read there, with their units."""
    watched = [name for name in STILL if plant.has(name)]
    extras = [name for name in ("road_work", plant.catalogue.clock) if plant.has(name)]
    units = dict.fromkeys([*watched, *extras], "") | states
    names, least = list(units), np.array([STILL[name] for name in watched])

    def work() -> Rest:
        with _trial(plant, units, step, damping) as on:
            rows = on(np.zeros(math.ceil(_FIRST_LOOK / step) + 1))
            if plant.catalogue.clock in names:
                shown = rows[-1, names.index(plant.catalogue.clock)]
                _check_clock(plant, shown, len(rows) - 1, step)
            steps, notes = 0, []
            if np.any(np.ptp(rows[:, : len(watched)], axis=0) > least):
                if not plant.may_settle:
                    return Rest()
                rows, steps, is_still = _wait(on, rows, least, round(1 / step))
                notes = [_settling_note(plant.catalogue.name, steps * step, is_still)]
            means = np.average(rows, axis=0, weights=np.hanning(len(rows) + 2)[1:-1])
            rest = Rest(steps, dict(zip(names, means.tolist(), strict=True)))
            spread = dict(zip(names, np.ptp(rows, axis=0), strict=True))
            static = {n: v for n in watched if abs(v := rest.static(n)) > spread[n] / 10}
            # A displaced start is a model's own experiment, and so is a motion that never ends.
            if steps and not static and not (plant.is_foreign and is_still):
                return Rest()
            carried = 0.0
            if "road_work" in names and static:
                work_done = on(np.array([0, _NUDGE, _NUDGE]))[:, names.index("road_work")]
                carried = float(work_done[-1] - work_done[0]) / _NUDGE
        if static:
            listed = ", ".join(f"`{n}` is {v:.4g} {_UNITS[n]}" for n, v in static.items())
            notes.append(
                f"At rest, {listed}. That static part is taken out of signals and metrics."
            )
        return Rest(steps, rest.values, carried if abs(carried) > 1 else 0.0, tuple(notes))

    try:
        return plant.isolated(work)
    except RunError:  # the run itself will meet it, and say when
        return Rest()


def _wait(on: Drive, first: Floats, least: Floats, second: int) -> tuple[Floats, int, bool]:
    """The last rows, the steps taken, and whether the motion has died down."""
    steps, peak, seconds = len(first) - 1, np.ptp(first[:, : len(least)], axis=0), []
    for _ in range(_LONGEST_WAIT):
        seconds.append(on(np.zeros(second + 1)))
        steps += second
        motion = np.ptp(seconds[-1][:, : len(least)], axis=0)
        peak = np.maximum(peak, motion)
        if np.all(motion <= np.maximum(least, 1e-4 * peak)):
            return seconds[-1], steps, True
    return np.vstack(seconds[-10:]), steps, bool(np.all(motion <= np.maximum(least, 1e-2 * peak)))


def _settling_note(name: str, seconds: float, is_still: bool) -> str:
    note = f"{name} does not start at rest, so each run begins after {seconds:.3g} s of level road"
    return note + (", by its own clock." if is_still else ". Even then it has not come to rest.")


def _check_clock(plant: PlantFactory, shown: float, steps: int, step: float) -> None:
    """An FMU may take a step of its own whatever it is asked for, and not say so."""
    if shown > 0 and abs(shown / (steps * step) - 1) > 0.05:
        own = float(f"{shown / steps / plant.pieces(step):.6g}")
        raise mistake(
            f"its clock shows {shown:.6g} s after {steps * step:.6g} s, since it takes steps of "
            f"{own:g} s whatever it is asked for",
            f"set `simulation.step` to {own:g}"
            if plant.pieces(step) == 1
            else f'export it with `canHandleVariableCommunicationStepSize="false"` and a '
            f"default step size of {own:g}",
            Location(str(plant.catalogue.file)),
        )


def rotor_follows_stroke(plant: PlantFactory, rest: Rest, step: float, damping: float) -> bool:
    """Whether the rotor's direction tells the damper's. A rectifier's turns one way throughout."""
    if not all(map(plant.has, names := ("xs_dot", "xus_dot", "rotor_speed"))):
        return plant.has("rotor_speed")
    rises = np.random.default_rng(0).normal(
        0, math.sqrt(_CLASS_B_INTENSITY * step), round(4 / step)
    )

    def work() -> Floats:
        with _trial(plant, dict.fromkeys(names, ""), step, damping) as on:
            on(np.zeros(rest.steps + 1))
            return on(np.append(0, np.cumsum(rises)))

    body, wheel, rotor = plant.isolated(work).T
    stroke = body - wheel
    reverses = abs(rotor.mean()) < 0.5 * np.abs(rotor).mean()
    is_related = abs(rotor @ stroke) > 0.05 * np.linalg.norm(rotor) * np.linalg.norm(stroke)
    return bool(reverses and is_related)


@contextlib.contextmanager
def _trial(
    plant: PlantFactory, units: dict[str, str], step: float, damping: float
) -> Iterator[Drive]:
    ports = [plant.port(name, unit) for name, unit in units.items()]
    wiring = plant.wiring(ports, [False] * len(ports), step, False)
    with plant.started(wiring, damping) as instance:
        yield lambda road: drive(instance, road, len(ports), damping)
