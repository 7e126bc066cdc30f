"""Keywords that were released under another name, and those that are misspelt."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import wraps
from typing import Any, TypeVar, cast

from tracers_frames._common.errors import InputError, suggestion

_Function = TypeVar("_Function", bound=Callable[..., Any])


def formerly(**former_names: str) -> Callable[[_Function], _Function]:
    """Let a function take each keyword by its former name too, which `help` does not show.

    A former name that is written "not NAME" had the opposite sense.
    """
    opposites = {name for name, former in former_names.items() if former.startswith("not ")}
    former_names = {name: former.removeprefix("not ") for name, former in former_names.items()}

    def decorate(function: _Function) -> _Function:
        @wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            for name, former in former_names.items():
                if (value := keywords.pop(former, None)) is None:
                    continue
                if keywords.get(name) is not None:
                    raise InputError(f"{former} is the former name of {name}. Give only {name}.")
                keywords[name] = not value if name in opposites else value
            return function(*arguments, **keywords)

        vars(call)["former_names"] = former_names
        return cast(_Function, call)

    return decorate


def refuse_unknown(
    function: str,
    given: Iterable[str],
    known: Collection[str],
    instead: Mapping[str, str] | None = None,
) -> None:
    """`instead` maps a keyword that users may try to what they should write."""
    instead = instead or {}
    for name in given:
        if name in known:
            continue
        names = [*known, *filter(str.isidentifier, instead.values())]
        longer = [each for each in dict.fromkeys(names) if each.startswith(name.lower())]
        meant = instead.get(name) or " or ".join(longer)
        hint = f" Did you mean {meant}?" if meant else suggestion(name, names)
        raise InputError(
            f"{function} has no option {name!r}.{hint or ' Its help() lists those that it has.'}"
        )


def refuse_text(**switches: Any) -> None:
    """Any text but the empty one would count as true, even "no"."""
    for name, value in switches.items():
        if isinstance(value, str):
            raise InputError(f"{name} is True or False, not {value!r}.")
