"""Gives another tool's FMU a process of its own, so that nothing of one run reaches the next.

Unloading a library is not enough: the system keeps many, and all of C++'s static objects.
"""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import TypeVar

from ipva.modelica.errors import InputError, RunError
from ipva.orchestrator.basics.faults import unexpected

Result = TypeVar("Result")


def isolated(work: Callable[[], Result]) -> Result:
    """Where processes cannot fork, the work is done in this one."""
    if not hasattr(os, "fork") or multiprocessing.current_process().daemon:
        return work()
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_answer, args=(work, sender))
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning), sender:
        child.start()
    try:
        result, error = receiver.recv()
    except EOFError:
        child.join()
        raise RunError(f"the FMU crashed: {ending(child.exitcode or 0)}") from None
    finally:
        receiver.close()
        child.kill()
        child.join()
    if error:
        raise error
    return result


def ending(code: int) -> str:
    """Of a process, in words."""
    return f"exit status {code}" if code >= 0 else signal.strsignal(-code) or f"signal {-code}"


def _answer(work: Callable[[], object], sender: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    answer: tuple[object, Exception | None]
    try:
        answer = work(), None
    except (InputError, RunError) as error:
        answer = None, error
    except Exception as error:
        answer = None, RunError(unexpected(error))
    print(end="", flush=True)
    sender.send(answer)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
