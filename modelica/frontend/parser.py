"""From the bytes of a file to its classes (chapter 2, section 13.4 and appendix A)."""

import contextlib
import hashlib
import os
import pickle
import threading
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path

from lark import Lark, Token, UnexpectedCharacters, UnexpectedInput, UnexpectedToken
from lark.lark import PostLex

from ipva.modelica.errors import Location, mistake
from ipva.modelica.frontend.builder import Builder
from ipva.modelica.frontend.syntax import Definition

Parsed = tuple[tuple[str, ...], list[Definition]]
"""The package after `within`, and the classes."""
_HERE = Path(__file__).parent
_DEEPEST = 100
_ANNOTATIONS_IN_USE = {"derivative", "experiment", "__ModelicaAssociation"}
_NESTING = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}
_builder, _one_at_a_time = Builder(), threading.Lock()


@lru_cache(maxsize=512)
def parse(content: bytes, file: str, store: Path | None = None) -> Parsed:
    """`store` is a folder that keeps the trees, and the parser's tables."""
    if store is None:
        return _parse(content, file, store)
    kept = store / hashlib.sha256(_own_code() + os.fsencode(file) + content).hexdigest()[:32]
    with contextlib.suppress(OSError):
        checksum, _, tree = kept.read_bytes().partition(b"\n")
        if checksum.decode("latin-1") == hashlib.sha256(tree).hexdigest():
            return pickle.loads(tree)
    parsed = _parse(content, file, store)
    with contextlib.suppress(OSError, RecursionError):
        tree = pickle.dumps(parsed)
        kept.write_bytes(hashlib.sha256(tree).hexdigest().encode() + b"\n" + tree)
    return parsed


def _parse(content: bytes, file: str, store: Path | None) -> Parsed:
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        place = Location(file, content.count(b"\n", 0, error.start) + 1)
        raise mistake("the text is not UTF-8", "save the file as UTF-8", place) from None
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    with _one_at_a_time:
        _builder.file = file
        try:
            return _parser(store).parse(text)  # type: ignore[return-value]
        except UnexpectedInput as error:
            found = "the end of the file"
            if isinstance(error, UnexpectedCharacters):
                found = f"`{ascii(error.char)[1:-1]}`"
            elif isinstance(error, UnexpectedToken) and error.token.type != "$END":
                found = f"`{error.token[:30]}`"
            remedy = "look for a missing `;`, bracket or quote here or on the line before"
            place = Location(file, max(error.line, 1))
            raise mistake(f"syntax error at {found}", remedy, place) from None


@cache
def _parser(store: Path | None) -> Lark:
    tables: str | bool = False
    with contextlib.suppress(OSError):
        if store:
            store.mkdir(parents=True, exist_ok=True)
            tables = str(store / f"tables-{_own_code().hex()[:16]}")
    grammar = (_HERE / "modelica.lark").read_text(encoding="utf-8")
    options = {"transformer": _builder, "postlex": _Tokens(), "cache": tables}
    return Lark(grammar, parser="lalr", lexer="basic", **options)


@cache
def _own_code() -> bytes:
    names = ("modelica.lark", "builder.py", "syntax.py", "parser.py")
    return hashlib.sha256(b"".join((_HERE / name).read_bytes() for name in names)).digest()


class _Tokens(PostLex):
    """Settles what one token of look-ahead cannot, and drops drawings and documentation."""

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        depth, waiting = 0, None
        for token in self._without_drawings(stream):
            if waiting is not None and token in {"equation", "algorithm"}:
                token = token.update(f"INITIAL_{token.upper()}", f"initial {token}")
            elif waiting is not None:
                yield waiting
            waiting = token if token == "initial" else None
            depth += _NESTING.get(token.value, 0)
            if depth > _DEEPEST:
                place = Location(_builder.file, token.line)
                raise mistake(f"brackets are nested over {_DEEPEST} deep", "name the parts", place)
            if waiting is None:
                yield token.update("LAST") if token == "end" and depth else token

    @staticmethod
    def _without_drawings(stream: Iterator[Token]) -> Iterator[Token]:
        for token in stream:
            yield token
            if token != "annotation":
                continue
            depth, comma, is_kept, has_any = 0, None, False, False
            for inner in stream:
                before, depth = depth, depth + _NESTING.get(inner.value, 0)
                if before == 1 and inner in _ANNOTATIONS_IN_USE and not is_kept:
                    yield from [comma] if has_any and comma else []
                    is_kept = has_any = True
                elif before == 1 and inner == ",":
                    comma, is_kept = inner, False
                if is_kept or not (before and depth):
                    yield inner
                if depth <= 0:
                    break
