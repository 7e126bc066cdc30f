"""Typed access to a user's TOML, with errors that name the file and the key."""

import datetime
import re
import tomllib
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from tracers_frames._common.errors import InputError, suggestion
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray
from tracers_frames._data.nesting import require_shallow
from tracers_frames._data.text_files import read_text
from tracers_frames.rotations import nearest_rotation

_REQUIRED: Any = object()


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    require_shallow(text, str(path))
    try:
        values = tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from error
    if not values:  # A failed export must not pass for "no changes".
        raise InputError(f"{path} is empty. If that is meant, write format_version = 1 in it.")
    return values


@lru_cache(maxsize=256)
def _nearest_rotation(matrix: bytes) -> FloatArray:
    """A mission gives the same few axes for each satellite, and again at each build."""
    return nearest_rotation(np.frombuffer(matrix).reshape(3, 3))


class Settings:
    """One table. It remembers which keys were asked for, so that `finish` can refuse the rest."""

    def __init__(self, values: Any, source: str, place: str = "") -> None:
        self.source, self.place = source, place
        if not isinstance(values, Mapping):
            self.refuse("", f"must be a table, not {values!r}")
        self._values: Mapping[str, Any] = values
        self._asked: set[str] = set()

    def __contains__(self, key: str) -> bool:
        self._asked.add(key)
        return key in self._values

    def refuse(self, key: str, cause: str) -> NoReturn:
        where = ".".join(filter(None, (self.place, key)))
        raise InputError(f"{self.source}: {where or 'the top level'} {cause.rstrip('.')}.")

    def finish(self) -> None:
        for key in self._values:
            if key not in self._asked:
                hint = suggestion(str(key), self._asked).rstrip("?")
                known = f" The keys here are {', '.join(sorted(self._asked))}"
                self.refuse(key, f"is an unknown key.{hint + '?' if hint else ''}{known}")

    def require_version(self, newest: int) -> None:
        version = self.integer("format_version", 1)
        if not 1 <= version <= newest:
            self.refuse(
                "format_version", f"is {version}; this release reads up to {newest}. Upgrade"
            )

    def raw(self, key: str, default: Any = _REQUIRED) -> Any:
        if key in self:
            return self._values[key]
        if default is _REQUIRED:
            near = suggestion(key, set(self._values) - self._asked)
            typo = near.replace("Did you mean", "Is it misspelt as")
            self.refuse(key, f"is missing.{typo} Add it")
        return default

    def table(self, key: str) -> "Settings":
        return Settings(self.raw(key, {}), self.source, ".".join(filter(None, (self.place, key))))

    def tables(self, key: str) -> dict[str, "Settings"]:
        parent = self.table(key)
        return {str(name): parent.table(name) for name in self.raw(key, {})}

    def array(self, key: str, shape: tuple[int, ...], default: Any = _REQUIRED) -> FloatArray:
        """Return finite numbers of that shape, where -1 stands for any length."""
        value = self.raw(key, default)
        cells = np.array(value, dtype=object)
        numeric = all(
            isinstance(c, int | float | np.number) and type(c) is not bool for c in cells.flat
        )
        sizes = zip(cells.shape, shape, strict=False)
        fits = cells.ndim == len(shape) and all(want in (size, -1) for size, want in sizes)
        if not (numeric and fits and cells.size and np.isfinite(cells.astype(float)).all()):
            size = " x ".join("N" if length < 0 else str(length) for length in shape)
            self.refuse(key, f"must be {f'{size} numbers' if shape else 'a number'}, not {value!r}")
        return cells.astype(float)

    def number(
        self, key: str, default: Any = _REQUIRED, *, low: float = -np.inf, high: float = np.inf
    ) -> float:
        value = float(self.array(key, (), default))
        if not low <= value <= high:
            self.refuse(key, f"must be from {low:.12g} to {high:.12g}, not {value:.12g}")
        return value

    def integer(
        self, key: str, default: Any = _REQUIRED, *, low: int = 1 - 2**31, high: int = 2**31 - 1
    ) -> int:
        value = self.number(key, default, low=low, high=high)
        if not value.is_integer():
            self.refuse(key, f"must be a whole number, not {value}")
        return int(value)

    def direction(self, key: str, default: Any = _REQUIRED) -> FloatArray:
        vector = self.array(key, (3,), default)
        if not vector.any():
            self.refuse(key, "must not be the zero vector")
        return vector / np.linalg.norm(vector)

    def rotation(self, key: str) -> FloatArray:
        matrix = self.array(key, (3, 3))
        try:
            return _nearest_rotation(matrix.tobytes()).copy()
        except InputError as error:
            self.refuse(key, f"is refused. {error}")

    def text(self, key: str, default: Any = _REQUIRED) -> str:
        value = self.raw(key, default)
        if not isinstance(value, str):
            self.refuse(key, f"must be text in quotes, not {value!r}")
        return value

    def name(self, key: str, default: Any = _REQUIRED) -> str:
        """Return the name of a frame or body, in capitals."""
        value = self.text(key, default).strip().upper()
        if not re.fullmatch(r"[A-Z0-9_ +-]+", value):
            self.refuse(key, f"must be a name of letters, digits and _, not {value!r}")
        return value

    def choice(self, key: str, choices: Iterable[str], default: Any = _REQUIRED) -> str:
        by_upper = {choice.upper(): choice for choice in choices}
        value = str(self.raw(key, default))
        if value.strip().upper() not in by_upper:
            self.refuse(key, f"must be one of {', '.join(by_upper.values())}, not {value!r}")
        return by_upper[value.strip().upper()]

    def flag(self, key: str, default: bool = False) -> bool:
        value = self.raw(key, default)
        if not isinstance(value, bool):
            self.refuse(key, f"must be true or false, not {value!r}")
        return value

    def et(self, key: str) -> float:
        value = self.raw(key)
        try:
            if isinstance(value, str | datetime.date | np.datetime64 | Time):
                et = float(Time(value).et)
                if np.isfinite(et):
                    return et
        except InputError as error:
            self.refuse(key, f"is refused. {error}")
        self.refuse(key, f'must be a time such as "2026-02-03T04:05:06", not {value!r}')
