"""A limit on the depth of JSON, TOML and XML, whose parsers would otherwise recurse without one."""

import re

from tracers_frames._common.errors import InputError

MAX_DEPTH = 32
_STRING_OR_COMMENT = re.compile(r'"(?:[^"\\\n]|\\.)*+"|\'[^\'\n]*+\'|#.*')
_DOTTED_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_DEPTH}}}")


def require_shallow(text: str, source: str) -> None:
    bare, depth = _STRING_OR_COMMENT.sub("s", text), 0
    deepest = _DOTTED_KEY.search(bare)
    for mark in re.finditer(r"[\[\]{}]", bare) if deepest is None else ():
        depth = max(0, depth + (1 if mark[0] in "[{" else -1))
        if depth > MAX_DEPTH:
            deepest = mark
            break
    if deepest is not None:
        raise too_deep(source, bare.count("\n", 0, deepest.start()) + 1)


def too_deep(source: str, line: int) -> InputError:
    return InputError(
        f"{source}, line {line}: it is nested deeper than the limit of {MAX_DEPTH} levels. "
        "Is it the right file?"
    )
