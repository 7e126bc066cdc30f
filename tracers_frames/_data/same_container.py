"""Let a function that works on bare arrays answer in the container that its caller gave it."""

import inspect
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from tracers_frames._common.labels.label import unit_in
from tracers_frames._common.labels.units import is_stated, kind_of
from tracers_frames._data.containers import Relabelling, Unwrapped, bare, label_with_unit, unwrap
from tracers_frames._data.description import Description
from tracers_frames._data.lazy import lazily

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Text = str | Callable[[Mapping[str, Any]], str]
# For `unit` and `frame`: those that the first argument states.
KEPT = "kept"
# All of the package but this layer, which calls such functions on behalf of `lazy=True`.
_WANTS_ARRAYS = re.compile(r"tracers_frames\.(?!_data\.)")


def same_container(
    labels: _Text = "", *, of: str = "", unit: str = "", frame: _Text = ""
) -> Callable[[_Function], _Function]:
    """Decorate a public function whose results have one row for each row that it is given.

    `of` names the arguments with rows, by default the first. The result takes the first container
    that fits it. `labels` name its components, or each of a tuple of results; a table names its
    own. `unit` is that of any component whose label states none. `labels` and `frame` may be
    functions of the arguments. If the function has a `lazy` argument, that is handled here.

    The package's own calls get bare arrays, so that none need guard against its users' containers.
    """

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        names = of.split() or list(signature.parameters)[:1]

        @wraps(function)
        def call(*positional: Any, **keywords: Any) -> Any:
            if _WANTS_ARRAYS.match(sys._getframe(1).f_globals.get("__name__", "")):  # noqa: SLF001
                return function(*positional, **keywords)
            bound = signature.bind(*positional, **keywords)
            bound.apply_defaults()
            arguments = bound.arguments
            if arguments.get("lazy"):
                return lazily(call, arguments, {name: name.partition("_")[0] for name in names})
            containers = []
            for name in (n for n in names if type(arguments[n]) not in (np.ndarray, list)):
                data = unwrap(arguments[name], arguments.get("times"))
                arguments[name] = replace(data, rewrap=bare)
                containers += [data] * (name == names[0] or unit != KEPT)
            result = function(*bound.args, **bound.kwargs)
            texts, in_frame = (x if isinstance(x, str) else x(arguments) for x in (labels, frame))
            if isinstance(result, dict):
                return {name: _numbers(each, name, containers) for name, each in result.items()}
            if isinstance(result, tuple):
                pairs = zip(result, texts.split(), strict=True)
                return tuple(_numbers(each, name, containers) for each, name in pairs)
            if len(texts.split()) == 1:
                return _numbers(result, texts, containers)
            for data in containers:
                change = _relabelling(data.description, texts.split(), unit, in_frame)
                if (wrapped := data.rewrap(result, change)) is not result:
                    return wrapped
            return result

        return cast(_Function, call)

    return decorate


def _numbers(result: Any, name: str, containers: list[Unwrapped]) -> Any:
    wrapped = (data.rewrap(result, Relabelling("", "", name=name)) for data in containers)
    return next((each for each in wrapped if each is not result), result)


def _relabelling(description: Description, labels: list[str], unit: str, frame: str) -> Relabelling:
    if unit == KEPT:
        stated = {str(u) for u in description.units if is_stated(u) and kind_of(u) != "deg"}
        unit = stated.pop() if len(stated) == 1 else ""
    if frame == KEPT:
        frame = next(iter(description.frames.values()), "")
    units = {unit_in(label) or unit for label in labels}
    if len(units) > 1:  # No one attribute can state them.
        labels, units = [label_with_unit(each, unit) for each in labels], {""}
    return Relabelling(frame, frame, labels, "", units.pop(), is_last=True)
