"""What short trial runs tell of a plant: where it rests, and how its rotor follows the stroke."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ipva.modelica.equations import Floats
from ipva.modelica.errors import BadValue, Location, RunError, mistake
from ipva.orchestrator.plants.base import PlantFactory
from ipva.orchestrator.plants.instance import drive

STILL = {"acc": 1e-4, "tyre_load": 1e-2, "travel": 1e-6, "xus": 1e-6}
"""The signals that are measured from rest, each with the least change that counts."""
_UNITS = {"acc": "m/s²", "tyre_load": "N", "travel": "m", "xus": "m"}
_FIRST_LOOK, _FIRST_LOOK_FOREIGN = 0.1, 2.0
"""In s. Some tools bring gravity in gradually."""
_LONGEST_WAIT = 60
_LIFT_SPEED = 0.05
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
    weight: float = 0.0
    """The tyre load at rest, if that is the car's weight."""
    load_sign: int = 1
    """-1 for a tyre load that is counted in tension."""

    def static(self, name: str) -> float:
        value = self.values.get(name, 0.0)
        return value if abs(value) > STILL.get(name, math.inf) else 0.0


def find_rest(plant: PlantFactory, states: dict[str, str], step: float, damping: float) -> Rest:
    """`states` are further variables to read there, with their units."""
    watched = [name for name in STILL if plant.has(name)]
    extras = {"road_work": "J", plant.catalogue.clock: "s"}
    units = dict.fromkeys(watched, "") | {n: u for n, u in extras.items() if plant.has(n)} | states
    look = _FIRST_LOOK_FOREIGN if plant.is_foreign else _FIRST_LOOK
    names, least = list(units), np.array([STILL[name] for name in watched])

    def work() -> Rest:
        with _trial(plant, units, step, damping) as on:
            rows = on(np.zeros(math.ceil(look / step) + 1))
            if plant.catalogue.clock in names:
                shown = np.ptp(rows[:, names.index(plant.catalogue.clock)])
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

    rest = Rest()
    with contextlib.suppress(RunError):  # the run itself will meet it, and say when
        rest = plant.isolated(work)
        if load := rest.static("tyre_load"):
            # The impulse that sets the car rising tells its mass, and the sign of the load.
            road = _LIFT_SPEED * np.arange(0, 3, step)
            loads = _from_rest(plant, rest, ["tyre_load"], road, step, damping)[:, 0]
            weight = 9.81 * float(np.median(np.cumsum(loads - load))) * step / _LIFT_SPEED
            is_weight, sign = abs(weight / load - 1) < 0.25, -1 if weight < 0 else 1
            rest = replace(rest, weight=abs(load) * is_weight, load_sign=sign)
    return rest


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
        cause = f"its clock shows {shown:.6g} s after {steps * step:.6g} s, since it takes steps "
        cause += f"of {own:g} s whatever it is asked for"
        remedy = f"set `simulation.step` to {own:g}"
        if plant.pieces(step) > 1:
            remedy = f"export it without variable steps, and with a default step size of {own:g}"
        raise mistake(cause, remedy, Location(str(plant.catalogue.file)))


def rotor_follows_stroke(plant: PlantFactory, rest: Rest, step: float, damping: float) -> bool:
    """Whether the rotor's direction tells the damper's. A rectifier's turns one way throughout."""
    if not all(map(plant.has, names := ("xs_dot", "xus_dot", "rotor_speed"))):
        return plant.has("rotor_speed")
    body, wheel, rotor = _from_rest(plant, rest, names, _rough_road(step), step, damping).T
    stroke = body - wheel
    reverses = abs(rotor.mean()) < 0.5 * np.abs(rotor).mean()
    is_related = abs(rotor @ stroke) > 0.05 * np.linalg.norm(rotor) * np.linalg.norm(stroke)
    return bool(reverses and is_related)


def stroke_speed(plant: PlantFactory, rest: Rest, step: float, command: float) -> float:
    """On a rough road. It falls as the damping rises, which a load resistance makes do."""
    speeds = _from_rest(plant, rest, ("xs_dot", "xus_dot"), _rough_road(step), step, command)
    return float(np.std(np.diff(speeds)))


def honours_step(plant: PlantFactory, step: float) -> bool:
    """Whether an FMU moves at every step, and takes a kerb in half steps as in whole ones."""
    names = [name for name in STILL if plant.has(name)][:1]
    damping = plant.command.start if plant.command else 0.0
    with contextlib.suppress(RunError, BadValue, LookupError):
        whole, halves = (
            _from_rest(plant, Rest(), names, np.full(200 * n + 1, 0.01), step / n, damping)[n::n, 0]
            for n in (1, 2)
        )
        return bool(np.diff(whole).all() and np.std(whole - halves) < whole.std() / 50)
    return False


def _rough_road(step: float) -> Floats:
    spread = math.sqrt(_CLASS_B_INTENSITY * step)
    return np.append(0, np.cumsum(np.random.default_rng(0).normal(0, spread, round(4 / step))))


def _from_rest(
    plant: PlantFactory, rest: Rest, names: Sequence[str], road: Floats, step: float, damping: float
) -> Floats:
    def work() -> Floats:
        with _trial(plant, dict.fromkeys(names, ""), step, damping) as on:
            on(np.zeros(rest.steps + 1))
            return on(road)

    return plant.isolated(work)


@contextlib.contextmanager
def _trial(
    plant: PlantFactory, units: dict[str, str], step: float, damping: float
) -> Iterator[Drive]:
    ports = [plant.port(name, unit) for name, unit in units.items()]
    wiring = plant.wiring(ports, [False] * len(ports), step, False)
    with plant.started(wiring, damping) as instance:
        yield lambda road: drive(instance, road, len(ports), damping)
