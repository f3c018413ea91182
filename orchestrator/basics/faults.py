"""An error that ipva did not foresee: one line for the user, and a file with the details."""

import tempfile
import traceback


def one_line(error: BaseException) -> str:
    return " ".join(str(error).split())[:2000]


def unexpected(error: Exception) -> str:
    cause = f"unexpected {type(error).__name__}: {one_line(error)}; this is a fault in ipva"
    try:
        with tempfile.NamedTemporaryFile(
            "w", encoding="utf-8", prefix="ipva-fault-", suffix=".txt", delete=False
        ) as details:
            traceback.print_exception(error, file=details)
    except OSError:
        return cause
    return f"{cause}, so please report it with {details.name}"
