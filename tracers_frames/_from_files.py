"""A KernelSet straight from orbit and attitude files, through a temporary tree."""

import logging
import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from contextvars import ContextVar
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from tracers_frames._common.conventions import READING_KEYS
from tracers_frames._common.errors import InputError, KernelError
from tracers_frames._common.keywords import refuse_unknown
from tracers_frames._common.mission import EVERY_SATELLITE, OTHER_MISSION
from tracers_frames._common.types import PathLike
from tracers_frames._kernel_set import KernelSet, absolute_paths, chain_of, furnished, load_list_of
from tracers_frames._spice.links import Chain

# Any of these calls for a tree. The other options only say how to read a file.
_INPUTS = ("ephemeris", "attitude", "nominal_spin")
_DEFINITIONS = ("mission", "igrf", "sclk", "earth_orientation", "lunar_pck")
_ORBIT_OPTIONS = ("orbit_variable", "orbit_frame", "length_unit", "max_step_s", "quality")
TREE_PREFIX = "tracers-frames-"
# Goes into the names of temporary trees, so that a rerun can find those of a killed worker.
TREE_MARK = ContextVar("tree_mark", default="")
_log = logging.getLogger("tracers_frames")


def from_files(
    *,
    ephemeris: Any = (),
    attitude: Any = (),
    kernels: KernelSet | PathLike | Iterable[PathLike] = (),
    **options: Any,
) -> KernelSet:
    """Return a `KernelSet` from orbit and attitude files, with no tree to manage.

    The arguments are those of `generators.build`. `ephemeris` and `attitude` may be a file, several
    files, or a mapping from TS1, TS2 or SC to those. They outrank the data in `kernels`.
    A `nominal_spin` without an `ephemeris` takes its axis from the whole orbit in `kernels`.

    The kernels go into a temporary folder, which is removed when the set is closed or no longer
    used. Keep it open while other processes or sets use it. To keep the kernels, use `build`.

    >>> with tf.from_files(ephemeris={"TS2": "orbit.csv"}) as from_orbit:
    ...     from_orbit.position("TS2", "2026-02-03T04:05", "GEO").round(1)
    array([  584.8, -3197.8, -6171.6])
    """
    check_option_names("from_files", options)
    given = {"ephemeris": ephemeris, "attitude": attitude, **options}
    return SetFromFiles(kernels, {name: _settled(name, value) for name, value in given.items()})


class SetFromFiles(KernelSet):
    """It owns a temporary tree. A pickled copy borrows that, or builds it again if it is gone."""

    def __init__(self, under: KernelSet | PathLike | Iterable[PathLike], options: dict) -> None:
        self._under = under if isinstance(under, KernelSet) else absolute_paths([under])
        self.options, self._remove_tree = options, lambda: None
        progress = options.pop("progress", None)  # It need not pickle.
        if isinstance(self._under, KernelSet):
            paths, inputs = self._under._paths, load_list_of(self._under).inputs
        else:
            paths, inputs = self._under, ()
        try:
            if any(options.get(name) for name in (*_INPUTS, *_DEFINITIONS)):
                paths, inputs = self._build(paths, inputs, progress)
            self._load(paths, inputs)
        except BaseException:
            self._remove_tree()
            raise

    def __reduce__(self) -> tuple:
        return _unpickled, (self._under, self.options, self._paths, self._load_list.inputs)

    def __repr__(self) -> str:
        names = (line.partition(" (")[0] for line in self._load_list.inputs)
        return f"<KernelSet from {', '.join(names) or 'no files'}>"

    def close(self) -> None:
        try:
            super().close()
        finally:
            self._remove_tree()

    def _build(
        self, under: tuple[Path, ...], inputs: tuple[str, ...], progress: Any
    ) -> tuple[tuple[Path, ...], tuple[str, ...]]:
        # Imported on use, to spare every other start-up.
        import tempfile
        from multiprocessing.util import Finalize

        from tracers_frames.generators._tree.temporary import build_over

        folder = Path(tempfile.mkdtemp(prefix=TREE_PREFIX + TREE_MARK.get()))
        # Unlike weakref's finalizer, this one runs in a worker's exit, and never in a fork's.
        self._remove_tree = Finalize(self, shutil.rmtree, (folder, True), exitpriority=0)
        is_redefined = any(self.options.get(name) for name in _DEFINITIONS)
        paths, added = build_over(
            under, folder, self.options | {"progress": progress}, is_redefined
        )
        return paths, (*inputs, *added)

    def _load(self, paths: tuple[Path, ...], inputs: tuple[str, ...]) -> None:
        super().__init__(paths)
        self._load_list = replace(self._load_list, inputs=inputs)
        under = self._under._attitude_files if isinstance(self._under, KernelSet) else ()
        self._attitude_files = (*_paths_in(self.options.get("attitude")), *under)


def _paths_in(option: Any) -> list[Path]:
    if isinstance(option, list | tuple | dict):
        items = option.values() if isinstance(option, dict) else option
        return [path for item in items for path in _paths_in(item)]
    return [option] if isinstance(option, Path) else []


def options_of(kernels: Any) -> dict[str, Any]:
    """Return the options that a set was given by `from_files`. Any other set has none."""
    return kernels.options if isinstance(kernels, SetFromFiles) else {}


def conventions_in(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that say how to read a file, which hold for each further one."""
    others = (*_INPUTS, *_DEFINITIONS, "start", "stop", "text", "progress")
    return {key: value for key, value in options.items() if key not in others}


def _unpickled(
    under: Any, options: dict, paths: tuple[Path, ...], inputs: tuple[str, ...]
) -> SetFromFiles:
    if all(path.exists() for path in paths):
        borrowed = SetFromFiles.__new__(SetFromFiles)
        borrowed._under, borrowed.options, borrowed._remove_tree = under, options, lambda: None
        borrowed._load(paths, inputs)
        return borrowed
    rebuilt = SetFromFiles(under, options)
    if changed := set(inputs) - set(load_list_of(rebuilt).inputs):
        rebuilt.close()
        raise KernelError(f"An input has changed since: {min(changed)}. Call from_files again.")
    return rebuilt


def check_option_names(function: str, options: Mapping[str, Any]) -> None:
    """Refuse a keyword that is none of `build`'s, before any file is read."""
    if stated := [key for key, value in conventions_in(options).items() if value is not None]:
        from tracers_frames.generators._inputs.reading import InputOptions

        named = {name: name for name in ("kernels", *_INPUTS, *_DEFINITIONS, "start", "stop")}
        refuse_unknown(function, stated, [each.name for each in fields(InputOptions)], named)


def _settled(name: str, value: Any) -> Any:
    """Return an option in a form that pickles, and that holds in any working directory."""
    if name not in ("ephemeris", "attitude", "source_kernels", *_DEFINITIONS) or value is None:
        is_iterator = isinstance(value, Iterable) and iter(value) is value
        return list(value) if is_iterator else value
    if isinstance(value, str | bytes | os.PathLike):
        return Path(os.fsdecode(value)).expanduser().absolute()
    if not isinstance(value, Mapping if name == "sclk" else Iterable):
        raise InputError(f"{name} takes paths, as in {{'TS2': 'file'}}, not {value!r}.")
    if isinstance(value, Mapping):
        return {satellite: _settled(name, paths) for satellite, paths in value.items()}
    return [
        (each[0], _settled(name, each[1])) if isinstance(each, tuple) else _settled(name, each)
        for each in value
    ]


def orbit_from_file(path: Path, kernels: KernelSet) -> tuple[KernelSet, str]:
    """Return a set with this file's orbit alone, and its body.

    The file is read with any options for orbits that `kernels` was made with.
    """
    options = InputOrbit(kernels, [path])._options
    body = InputOrbit(kernels, [path]).satellite() or OTHER_MISSION
    return from_files(ephemeris={body: path}, **options), body


class InputOrbit(ExitStack):
    """Where `kernels` has no orbit for a satellite, take one from the data files' own positions.

    `reading` has the options that say how to read a table.
    """

    def __init__(
        self,
        kernels: KernelSet,
        paths: Sequence[PathLike | None],
        reading: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__()
        self.kernels = kernels
        self._paths = [Path(path).expanduser() for path in paths if path]
        given = options_of(kernels)
        self._options = {
            name: options[name]
            for options, names in ((reading or {}, READING_KEYS), (given, _ORBIT_OPTIONS))
            for name in names
            if options.get(name) is not None
        }

    def satellite(self) -> str | None:
        """Return whose positions the files hold, if any. That is SC unless they say TS1 or TS2."""
        owners = (self._owner(path) for path in self._paths)
        return next((owner or OTHER_MISSION for owner in owners if owner is not None), None)

    def file_for(self, satellite: str) -> Path | None:
        return next((p for p in self._paths if self._owner(p) in (satellite.upper(), "")), None)

    def kernels_for(self, satellite: str, every_file: bool = False) -> KernelSet:
        """Return the kernels, with that satellite's orbit if there is one to be had."""
        if not chain_of(self.kernels, satellite).windows and (path := self.file_for(satellite)):
            from tracers_frames.generators._inputs.reading import unoffered

            _log.info("%s: the orbit of %s is taken from its own positions.", path, satellite)
            others = self._paths if every_file else []
            paths = [p for p in others if self._owner(p) == self._owner(path)] or [path]
            with unoffered():
                added = from_files(
                    ephemeris={satellite: paths}, kernels=self.kernels, **self._options
                )
            self.kernels = self.enter_context(added)
        return self.kernels

    def kernels_between(self, source: str, targets: Sequence[str], points: bool) -> KernelSet:
        """As `kernels_for`, for each satellite whose orbit such a conversion needs."""
        with furnished(self.kernels) as request:
            chains, one = request.catalog.chains, request.catalog.frame(source)
            chain = Chain()
            for other in map(request.catalog.frame, targets):
                chain &= chains.rotation(one, other)
                if points and one.centre != other.centre:
                    chain &= chains.position(one.centre, other.centre, other)
        lacking = {link.name.removesuffix("_FIELD") for link in chain.links if not link.segments}
        for satellite in (name for name in EVERY_SATELLITE if name in lacking):
            self.kernels_for(satellite)
        return self.kernels

    def _owner(self, path: Path) -> str | None:
        from tracers_frames.generators._inputs.reading import InputOptions
        from tracers_frames.generators._inputs.recognise import orbit_owner

        return orbit_owner(path, InputOptions(**self._options)) if path.is_file() else None
