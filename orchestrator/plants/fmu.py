"""An FMU loaded through FMPy, with FMI 2 and 3 behind one set of methods."""

from __future__ import annotations

import ctypes
import os
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from fmpy import calloc, fmi2, fmi3, free
from fmpy.fmi1 import FMICallException
from fmpy.logging import addLoggerProxy

from ipva.modelica.errors import Location, RunError, mistake
from ipva.orchestrator.plants.archive import read_description, with_binary

_WARNING, _FATAL = 1, 4
_log: deque[tuple[int, str]] = deque(maxlen=20)
"""FMPy's logger proxy is one for the process, so all instances share this."""


class Fmu:
    """The library is loaded once. One instance at a time is made from it and freed again."""

    def __init__(self, folder: Path, is_cosimulation: bool, shown_as: str) -> None:
        self.description = description = read_description(folder, shown_as)
        self.version = int(description.fmiVersion[0])
        self.interface = description.coSimulation if is_cosimulation else description.modelExchange
        self.variables = {variable.name: variable for variable in description.modelVariables}
        for variable in description.modelVariables:
            self.variables |= {alias.name: variable for alias in getattr(variable, "aliases", [])}
        self.is_ours = (description.generationTool or "").startswith("ipva ")
        self._folder, self._shown_as = folder, shown_as
        self._kind = {
            (2, True): fmi2.FMU2Slave,
            (2, False): fmi2.FMU2Model,
            (3, True): fmi3.FMU3Slave,
            (3, False): fmi3.FMU3Model,
        }[self.version, is_cosimulation]
        self.calls = self._load()

    def reference(self, name: str) -> int:
        return int(self.variables[name].valueReference)

    def address(self, function: str) -> int:
        """Of an FMI function, named without its `fmi2` or `fmi3`."""
        symbol = getattr(self.calls.dll, f"fmi{self.version}{function}")
        return ctypes.cast(symbol, ctypes.c_void_p).value or 0

    def get(self, references: list[int]) -> list[float]:
        return (self.calls.getReal if self.version == 2 else self.calls.getFloat64)(references)

    def set(self, references: list[int], values: list[float]) -> None:
        (self.calls.setReal if self.version == 2 else self.calls.setFloat64)(references, values)

    @contextmanager
    def instance(self, start_values: Mapping[str, float]) -> Iterator[None]:
        """An initialised instance at time zero. A failed FMI call becomes a `RunError`."""
        _log.clear()
        try:
            if self.version == 2:
                self.calls.instantiate(callbacks=_callbacks())
            else:
                self.calls.instantiate(logMessage=_record)
        except Exception as error:  # FMPy raises plain exceptions
            raise failure(f"{self._shown_as} could not be instantiated") from error
        try:
            if self.is_ours:
                self.calls.setDebugLogging(True, ["logStatusWarning"])
            for name, value in start_values.items():
                self._set_start(self.variables[name], value)
            if self.version == 2:
                self.calls.setupExperiment(None if self.is_ours else 1e-6, startTime=0.0)
                self.calls.enterInitializationMode()
            else:
                self.calls.enterInitializationMode(None if self.is_ours else 1e-6, startTime=0.0)
            self.calls.exitInitializationMode()
            yield
            self.calls.terminate()
        except FMICallException as error:
            raise failure(str(error)) from error
        finally:
            # After a fatal error no call is allowed, and only a fresh library can go on.
            is_fatal = any(status == _FATAL for status, _ in _log)
            if not is_fatal:
                # FMPy's own freeInstance would unload the library too.
                getattr(self.calls, f"fmi{self.version}FreeInstance")(self.calls.component)
            if is_fatal or self.interface.canBeInstantiatedOnlyOncePerProcess:
                self.calls.freeLibrary()
                self.calls = self._load()

    def settle_events(self) -> float:
        """Model exchange: leaves event mode for continuous time. Returns the next event's time."""
        update = (
            self.calls.newDiscreteStates if self.version == 2 else self.calls.updateDiscreteStates
        )
        for _ in range(1000):
            again, terminate, _, _, has_next, next_time = update()
            if terminate:
                raise failure("the FMU asked to end the simulation")
            if not again:
                self.calls.enterContinuousTimeMode()
                return next_time if has_next else float("inf")
        raise failure("the FMU's events do not settle")

    def _set_start(self, variable: Any, value: float) -> None:
        kind = {"Enumeration": "Integer" if self.version == 2 else "Int64"}.get(
            variable.type, variable.type
        )
        is_real = kind == "Real" or kind.startswith("Float")
        getattr(self.calls, f"set{kind}")(
            [variable.valueReference], [value if is_real else int(value)]
        )

    def _load(self) -> Any:
        identifier = self.interface.modelIdentifier
        folder = with_binary(self._folder, self.description, identifier, self._shown_as)
        working_folder = Path.cwd()
        try:
            return self._kind(
                guid=self.description.guid,
                modelIdentifier=identifier,
                unzipDirectory=str(folder),
            )
        except Exception as error:  # FMPy raises plain exceptions
            raise mistake(
                f"its binary cannot be loaded: {error}",
                "install the shared library that it needs, or export it with static linking",
                Location(self._shown_as),
            ) from None
        finally:
            os.chdir(working_folder)  # FMPy stays in the binary's folder when loading fails


@lru_cache(maxsize=32)
def load_fmu(folder: Path, is_cosimulation: bool, shown_as: str) -> Fmu:
    return Fmu(folder, is_cosimulation, shown_as)


def failure(fallback: str, time: float | None = None) -> RunError:
    """The FMU's own words, if it has logged any."""
    errors = [message for status, message in _log if status > _WARNING]
    cause = "; ".join(dict.fromkeys(errors[:3])) or fallback
    return RunError(cause if time is None or "at t =" in cause else f"at t = {time:.9g} s: {cause}")


def logged_warnings() -> list[str]:
    return [message for status, message in _log if status == _WARNING]


def _record(*arguments: Any) -> None:
    *_, status, _category, message = arguments
    if status >= _WARNING:
        _log.append((status, (message or b"").decode(errors="replace").replace("##", "#").strip()))


@cache
def _callbacks() -> Any:
    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = callbacks.kept_alive = fmi2.fmi2CallbackLoggerTYPE(_record)
    callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(calloc)
    callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(free)
    addLoggerProxy(ctypes.byref(callbacks))
    return callbacks
