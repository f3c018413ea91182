"""Text that comes from users, and goes back to them."""

import codecs
import hashlib
import re
from pathlib import Path

from ipva.modelica.errors import Location, mistake

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNSAFE_IN_NAMES = re.compile(r'[\x00-\x1f\x7f/\\:*?"<>|~]|^[. -]|[. ]$')
_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise mistake(f"cannot read {path}: {error.strerror}", "check the path") from None
    if len(content) > limit:
        cause = f"the file is larger than the limit of {limit / 1e6:g} MB"
        raise mistake(cause, "check that it is the right file, or split it", Location(str(path)))
    return content


def read_text(path: Path, limit: int) -> str:
    """Takes Unicode in any form, and else the Western Windows code page. Lines end in \\n."""
    content = read_bytes(path, limit)
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:4]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise mistake("this is not a text file", "save it as UTF-8 text", Location(str(path)))
    return re.sub(r"\r+\n|\r", "\n", text).removesuffix("\x1a").replace("\ufeff", "")


def printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def file_stem(name: str) -> str:
    """The name itself if every system can store it. Else a tame form that is still unique."""
    tame = _UNSAFE_IN_NAMES.sub("_", name).encode()[:120].decode(errors="ignore")
    if tame == name and name and not _RESERVED_ON_WINDOWS.fullmatch(name):
        return name
    return f"_{tame}~{hashlib.sha256(name.encode()).hexdigest()[:8]}"
