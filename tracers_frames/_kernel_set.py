"""KernelSet: the kernels to use, and every question that they answer."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, Self

from tracers_frames._common.errors import InputError, KernelError
from tracers_frames._common.intervals import Interval, to_intervals
from tracers_frames._common.labels.units import km_per
from tracers_frames._common.time.single import single_et
from tracers_frames._common.time.time import (
    as_time,
    to_et,
)
from tracers_frames._common.types import GAPS, FloatArray, Gaps, PathLike
from tracers_frames._data.arguments import read_argument
from tracers_frames._data.blanks import is_plain_vector
from tracers_frames._data.containers import unwrap
from tracers_frames._data.lazy import lazily
from tracers_frames._data.planar import PlanarRotation
from tracers_frames._data.quantities import PLANAR, POINTS, STATES, TENSORS, VECTORS
from tracers_frames._data.stated_frames import frame_pair
from tracers_frames._data.velocities import warn_if_only_rotated
from tracers_frames._exact import loading
from tracers_frames._exact import transforms as exact
from tracers_frames._exact.coverage import Request
from tracers_frames._exact.single_vector import FramePair
from tracers_frames._spice.catalog import Catalog, catalog_of
from tracers_frames._spice.frame_info import FrameInfo, find_body
from tracers_frames._spice.kernel_files import LoadList, shipped_files
from tracers_frames._spice.links import Chain
from tracers_frames._spice.load_lists import resolve_kernels
from tracers_frames._spice.sources import Source, find_sources
from tracers_frames._tolerance import transforms as interpolated
from tracers_frames._tolerance.transforms import checked_tolerance


class KernelSet:
    """Kernels, meta-kernels or tree folders, loaded in order over the shipped kernels.

    Sets never see each other's data, may be shared between threads, and pickle by their paths.
    A set reads its files again whenever SPICE last held another, so do not rewrite them meanwhile.

    The methods share these rules. Times are anything that `Time` takes, and broadcast against
    the vectors as in NumPy. A row with NaN, -1e31, `fill` or a missing time comes out as all NaN.
    So does one that the data's own mask, fill value or valid range rules out; the range is
    ignored with `keep_out_of_range`. Labelled components are taken by name.
    Outside coverage, `gaps="raise"` raises CoverageError and `gaps="fill"` blanks the row.
    `tolerance_arcsec` trades one SPICE call for each time for curves, within that bound. For
    positions and points it is an angle seen from Earth's centre: 1 arcsec is 34 m in low orbit.
    With `lazy=True`, Dask-backed data stays lazy, in its own chunks. Its labels are judged at once,
    and its values and times chunk by chunk. Without it, such data is loaded whole.
    A satellite's frame needs no prefix if the other frame has one: "TS2_MAG" to "FAC".

    >>> with tf.KernelSet("out/example") as ks:
    ...     ks.position("TS2", "2026-02-03T04:05", "GEO").round(1)
    array([  584.8, -3197.8, -6171.6])
    """

    _catalog: Catalog | None
    _attitude_files: tuple[Path, ...] = ()

    def __init__(self, *kernels: PathLike | Iterable[PathLike]) -> None:
        self._paths = absolute_paths(kernels)
        self._open(resolve_kernels(self._paths, under=shipped_files()))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[type, tuple[Path, ...]]:
        return type(self), self._paths

    def _is_usable(self) -> bool:
        """A lazy result may outlive its set, or the temporary tree that a copy borrowed."""
        return self._catalog is not None and all(path.exists() for path in self._paths)

    def __repr__(self) -> str:
        return f"KernelSet({', '.join(repr(str(path)) for path in self._paths)})"

    def close(self) -> None:
        """Unload this set's kernels, and no others. The set cannot be used afterwards.

        >>> other = tf.KernelSet("out/example")
        >>> other.close()
        >>> ks.position("TS2", "2026-02-03T04:05", "GEO").shape  # Another set still works.
        (3,)
        """
        self._catalog = None
        loading.unload(self._load_list)

    @property
    def files(self) -> list[Path]:
        """Every kernel in loading order, the shipped ones first."""
        return [file.path for file in self._load_list.files]

    def activated(self) -> AbstractContextManager[None]:
        """Load this set for your SpiceyPy calls in this thread.

        Inside the block, this set takes priority over the kernels that you loaded before it. Those
        that you load inside take priority over the set, also in forked workers. If you `unload` a
        text kernel there, SPICE drops ours too.

        Outside the block, your kernels and pool variables are set aside for each call of ours, and
        put back even on Ctrl-C. If you have loaded nothing, our set stays in SPICE between calls,
        until our first call after you load something. That has these limits:

        - Meanwhile your calls see our kernels, and our body names take priority over your `boddef`.
        - If you meanwhile assign one of our variables with `ldpool` or `pdpool`, ours of the same
          kind stay in your pool: the leap seconds, that body's constants, or the frame definitions.
          `furnsh` leaves none behind.
        - Kernels that you meanwhile load or unload with `spklef`, `cklpf` and their kin may lose
          their place among those that you furnish.
        - Names from your `boddef` work in our calls, but cannot replace EARTH, SUN, MOON or ours.
        - A binary PCK of yours for the body 399, 301 or 10 changes our IAU_ frames if you loaded it
          with `pcklof`, or if one of your PCKs has moved since.

        >>> import spiceypy
        >>> with ks.activated():
        ...     et = spiceypy.str2et("2026-02-03T04:05")
        ...     position_km, _ = spiceypy.spkpos("TS2", et, "GEO", "NONE", "EARTH")
        >>> position_km.round(1)
        array([  584.8, -3197.8, -6171.6])
        """
        return loading.Loaded(self._open_catalog().load_list, None, activated=self)

    def transform(
        self,
        vectors: Any,
        times: Any,
        from_frame: str,
        to_frame: str,
        *,
        gaps: Gaps = "raise",
        tolerance_arcsec: float | None = None,
        fill: float | None = None,
        keep_out_of_range: bool = False,
        lazy: bool = False,
    ) -> Any:
        """Rotate (..., 3) vectors, real or complex. Origins are ignored: see `transform_points`.

        `times` may be None between frames that are fixed to each other, or where a pandas or
        xarray object carries its own. The result comes in the same kind of container.

        The result has the unit of the input. (..., 2) vectors are X and Y, and turn only between
        frames that share Z, such as TSCS and TSS.

        >>> times = ["2026-02-03T04:05:00", "2026-02-03T04:05:01"]
        >>> ks.transform([100.0, 0, 0], times, "TS2_MAG", "GSM").round(1)
        array([[ 86.3,  50.4,  -2.8],
               [ 86.4, -49.3, -10. ]])
        >>> ks.transform([100.0, 0, 20], None, "TS2_MAG", "TS2_TSCS").round(1)
        array([70.7, 70.7, 20. ])
        """
        if lazy:
            return lazily(KernelSet.transform, locals(), {"vectors": "vectors"})
        tolerance = checked_tolerance(tolerance_arcsec)
        if fill is None and is_plain_vector(vectors):
            matrix = self._single_rotation(times, from_frame, to_frame, gaps)
            if matrix is not None:
                return matrix.dot(vectors)
        with furnished(self, gaps) as request:
            source, target = frame_pair(request, from_frame, to_frame)
            unwrapped = unwrap(vectors, times)
            quantity = PLANAR if unwrapped.values.shape[-1:] == (2,) else VECTORS
            data = read_argument(
                unwrapped, quantity, times, request, source.name, fill, keep_out_of_range
            )
            warn_if_only_rotated(request, unwrapped.description, data.samples, source, target)
            if quantity is PLANAR:
                planar = PlanarRotation()
                rotated = planar(request, data.rows, data.time, source, target, tolerance)
                planar.report(unwrapped.description.source)
            elif tolerance is None:
                rotated = exact.rotate(request, data.rows, data.time, source, target)
            else:
                rotated = interpolated.rotate(
                    request, data.rows, data.time, source, target, tolerance
                )
        return data.answer(rotated, target.name)

    def transform_tensors(
        self,
        t: Any,
        times: Any,
        from_frame: str,
        to_frame: str,
        *,
        gaps: Gaps = "raise",
        tolerance_arcsec: float | None = None,
        fill: float | None = None,
        keep_out_of_range: bool = False,
        lazy: bool = False,
    ) -> Any:
        """Return R T R^T for (..., 3, 3) tensors, such as pressures or Hermitian spectral matrices.

        A symmetric tensor may also come as (..., 6): xx, yy, zz, xy, xz, yz, unless labelled.

        The result has the form and the unit of the input.

        >>> pressure_npa = np.diag([1.0, 1.0, 3.0])
        >>> ks.transform_tensors(pressure_npa, "2026-02-03T04:05", "TS2_FAC", "GSM").round(2)
        array([[ 1.82, -0.22,  0.96],
               [-0.22,  1.06, -0.25],
               [ 0.96, -0.25,  2.12]])
        """
        if lazy:
            return lazily(KernelSet.transform_tensors, locals(), {"t": "tensors"})
        tolerance = checked_tolerance(tolerance_arcsec)
        with furnished(self, gaps) as request:
            source, target = frame_pair(request, from_frame, to_frame)
            data = read_argument(t, TENSORS, times, request, source.name, fill, keep_out_of_range)
            rotated = interpolated.rotate_tensors(
                request, data.rows, data.time, source, target, tolerance
            )
        return data.answer(rotated, target.name)

    def transform_points(
        self,
        points: Any,
        times: Any,
        from_frame: str,
        to_frame: str,
        *,
        unit: str | None = None,
        gaps: Gaps = "raise",
        tolerance_arcsec: float | None = None,
        fill: float | None = None,
        keep_out_of_range: bool = False,
        lazy: bool = False,
    ) -> Any:
        """Convert (..., 3) points, shifting from one frame's origin to the other's.

        SPICE's built-in inertial frames, such as J2000, count as centred on the Earth.

        `unit` is "km", "m" or "Re" (6371.2 km). The default is the data's own unit, else km.

        The result is in the same unit. Here is a point 100 km below TS2, from Earth's centre:

        >>> ks.transform_points([0, 0, 100.0], "2026-02-03T04:05", "TS2_NEC", "GEO").round(1)
        array([  576.5, -3151.9, -6083.2])
        """
        if lazy:
            return lazily(KernelSet.transform_points, locals(), {"points": "points"})
        tolerance = checked_tolerance(tolerance_arcsec)
        with furnished(self, gaps) as request:
            source, target = frame_pair(request, from_frame, to_frame)
            quantity = replace(POINTS, assumes_km=unit is None and source.centre != target.centre)
            data = read_argument(
                points, quantity, times, request, source.name, fill, keep_out_of_range
            )
            km_per_unit = km_per(unit, data.samples.unit)
            moved = interpolated.move_points(
                request, data.rows, data.time, source, target, tolerance, km_per_unit
            )
        return data.answer(moved, target.name)

    def transform_states(
        self,
        states: Any,
        times: Any,
        from_frame: str,
        to_frame: str,
        *,
        gaps: Gaps = "raise",
        tolerance_arcsec: float | None = None,
        fill: float | None = None,
        keep_out_of_range: bool = False,
        lazy: bool = False,
    ) -> Any:
        """Convert (..., 6) states, with the frames' rotation and their origins' motion.

        They are in km and km/s, unless the data states its own units.

        A point at rest on the equator moves at 465 m/s in an inertial frame:

        >>> at_rest = [6378.137, 0, 0, 0, 0, 0]
        >>> state = ks.transform_states(at_rest, "2026-02-03T04:05", "GEO", "GEI2000")
        >>> print(np.linalg.norm(state[3:]).round(3))
        0.465
        """
        if lazy:
            return lazily(KernelSet.transform_states, locals(), {"states": "states"})
        tolerance = checked_tolerance(tolerance_arcsec)
        with furnished(self, gaps) as request:
            source, target = frame_pair(request, from_frame, to_frame)
            data = read_argument(
                states, STATES, times, request, source.name, fill, keep_out_of_range
            )
            moved = interpolated.move_states(
                request, data.rows, data.time, source, target, tolerance
            )
        return data.answer(moved, target.name)

    def rotation(
        self,
        times: Any,
        from_frame: str,
        to_frame: str,
        *,
        gaps: Gaps = "raise",
        tolerance_arcsec: float | None = None,
    ) -> FloatArray:
        """Return (..., 3, 3) matrices that take from_frame components to to_frame, as `pxform`.

        >>> ks.rotation("2026-02-03T04:05", "GEO", "GSM").round(3)
        array([[-0.511,  0.811, -0.285],
               [-0.838, -0.543, -0.044],
               [-0.19 ,  0.216,  0.958]])
        """
        tolerance = checked_tolerance(tolerance_arcsec)
        if (matrix := self._single_rotation(times, from_frame, to_frame, gaps)) is not None:
            return matrix
        with furnished(self, gaps) as request:
            source, target = frame_pair(request, from_frame, to_frame)
            time = None if times is None else as_time(times)
            if tolerance is None:
                return exact.rotations(request, time, source, target)
            return interpolated.rotations(request, time, source, target, tolerance)

    def quaternion(
        self,
        times: Any,
        from_frame: str,
        to_frame: str,
        *,
        gaps: Gaps = "raise",
        tolerance_arcsec: float | None = None,
    ) -> FloatArray:
        """Return (..., 4) SPICE quaternions (w, x, y, z) with w >= 0: `q2m` gives `rotation`.

        >>> ks.quaternion("2026-02-03T04:05", "TS2_TSCS", "GEI2000").round(4)
        array([ 0.1623, -0.9468, -0.2655,  0.0818])
        """
        from tracers_frames._common.quaternions import from_matrix

        return from_matrix(
            self.rotation(times, from_frame, to_frame, gaps=gaps, tolerance_arcsec=tolerance_arcsec)
        )

    def angular_velocity(
        self, times: Any, frame: str, relative_to: str = "GEI2000", *, gaps: Gaps = "raise"
    ) -> FloatArray:
        """Return how fast `frame` turns against `relative_to`: (..., 3) rad/s in its own axes.

        >>> rate_rad_s = ks.angular_velocity("2026-02-03T04:05", "TS2_TSCS")
        >>> print((2 * np.pi / rate_rad_s[2]).round(3))  # The spin period in seconds.
        6.0
        """
        with furnished(self, gaps) as request:
            frames = map(request.catalog.frame, (frame, relative_to))
            return exact.angular_velocities(request, as_time(times), *frames)

    def position(
        self,
        target: str,
        times: Any,
        frame: str,
        *,
        observer: str = "EARTH",
        gaps: Gaps = "raise",
        tolerance_arcsec: float | None = None,
    ) -> FloatArray:
        """Return (..., 3) geometric positions in km, from Earth's centre unless `observer`.

        >>> ks.position("TS2", ["2026-02-03T04:05", "2026-02-03T04:06"], "GSM").round(1)
        array([[-1137.1,  1516.4, -6713. ],
               [-1487.5,  1766.1, -6582. ]])
        >>> ks.position("TS2", "2026-02-03T04:05", "GSM", observer="TS1").round(1)
        array([-236.5,  173.4,   72.6])
        """
        return self._locate(target, times, frame, observer, gaps, tolerance_arcsec, rates=False)

    def state(
        self,
        target: str,
        times: Any,
        frame: str,
        *,
        observer: str = "EARTH",
        gaps: Gaps = "raise",
        tolerance_arcsec: float | None = None,
    ) -> FloatArray:
        """Return (..., 6) states in km and km/s. The velocity is as seen in `frame`.

        >>> state = ks.state("TS2", "2026-02-03T04:05", "GEI2000")
        >>> state[:3].round(1), state[3:].round(3)
        (array([-1370.8,  2954.7, -6168.3]), array([-0.695,  6.716,  3.375]))
        """
        return self._locate(target, times, frame, observer, gaps, tolerance_arcsec, rates=True)

    def coverage(self, name: str, relative_to: str = "GEI2000") -> list[Interval]:
        """Return when a frame can be turned into `relative_to`, or a body located in it.

        >>> for start, stop in ks.coverage("TS2_MAG"):
        ...     print(start, stop)
        2026-02-03T00:00:00.000000 2026-02-04T00:00:00.000000
        """
        with furnished(self) as request:
            chain = request.catalog.chain(name, relative_to)
            return to_intervals(chain.windows, request.catalog.leap_seconds)

    def sources(self, name: str, relative_to: str = "GEI2000", times: Any = None) -> list[Source]:
        """Return the binary kernels behind a frame or body: at `times` if given, else ever.

        >>> for source in ks.sources("TS2_MAG"):
        ...     print(source.supplies, source.quality, source.path.name)
        TS2_TSCS modelled ts2_attitude_modelled_20260203_20260204_v001.bc
        """
        with furnished(self) as request:
            et = None if times is None else et_of(self, times)
            return find_sources(request.catalog, request.catalog.chain(name, relative_to), et)

    def frames(self) -> list[str]:
        """Return the frames that the kernels define. SPICE's built-in frames work too.

        >>> [name for name in ks.frames() if name.startswith("TS2_MAG")]
        ['TS2_MAG', 'TS2_MAGIC']
        """
        with furnished(self) as request:
            return list(request.catalog.frame_names)

    def _open(self, load_list: LoadList, *, deferred: bool = False) -> None:
        self._load_list = load_list
        self._catalog = catalog_of(load_list)
        self._notices_given: set[str] = set()
        self._frame_pairs: dict[tuple[str, str], FramePair] = {}
        if deferred:
            return
        try:
            with furnished(self) as request:
                _ = request.catalog.chains  # A damaged kernel is reported now, not at first use.
        except BaseException:
            self.close()
            raise

    def _open_catalog(self) -> Catalog:
        if self._catalog is None:
            raise KernelError("This KernelSet is closed. Open a new one.")
        return self._catalog

    def _single_rotation(
        self, time: Any, from_frame: str, to_frame: str, gaps: Gaps
    ) -> FloatArray | None:
        """Return the matrix for one plain time, or None if the path for arrays must answer."""
        if gaps not in GAPS or not type(from_frame) is type(to_frame) is str:
            return None
        catalog, pair = self._open_catalog(), self._frame_pairs.get((from_frame, to_frame))
        if pair is None or pair.notice_count != len(self._notices_given):
            with furnished(self) as request:
                source, target = frame_pair(request, from_frame, to_frame)
                pair = FramePair(request, source.name, target.name)
            self._frame_pairs[from_frame, to_frame] = pair
        et = single_et(time, pair.leap_seconds)
        return None if et is None else loading.call(catalog.load_list, pair.pxform, et)

    def _locate(
        self,
        target: str,
        times: Any,
        frame: str,
        observer: str,
        gaps: Gaps,
        tolerance_arcsec: Any,
        *,
        rates: bool,
    ) -> FloatArray:
        if times is None:
            raise InputError(f"The position of {target} needs a time.")
        with furnished(self, gaps) as request:
            bodies = find_body(target), find_body(observer)
            within, tolerance = request.catalog.frame(frame), checked_tolerance(tolerance_arcsec)
            if tolerance is None:
                return exact.locate(request, as_time(times), *bodies, within, rates)
            return interpolated.locate(request, as_time(times), *bodies, within, rates, tolerance)


def transform(
    vectors: Any,
    times: Any,
    from_frame: str,
    to_frame: str,
    *,
    gaps: Gaps = "raise",
    tolerance_arcsec: float | None = None,
    fill: float | None = None,
    keep_out_of_range: bool = False,
    lazy: bool = False,
) -> Any:
    """Rotate (..., 3) vectors with the shipped kernels alone. The result has their unit.

    That serves Earth's frames, and frames that are fixed to each other on a satellite. Whatever
    needs an orbit or an attitude needs a `KernelSet`, whose `transform` explains the options.

    >>> tf.transform([2.0, 0, -5.0], "2026-02-03T04:05", "GSE", "GSM").round(3)
    array([ 2.   ,  1.666, -4.714])
    """
    return shipped_set().transform(
        vectors,
        times,
        from_frame,
        to_frame,
        gaps=gaps,
        tolerance_arcsec=tolerance_arcsec,
        fill=fill,
        keep_out_of_range=keep_out_of_range,
        lazy=lazy,
    )


# What the package's jobs use of a set, besides its public methods.


def furnished(kernels: KernelSet, gaps: Gaps = "raise") -> AbstractContextManager[Request]:
    """Lock SPICE, with this set loaded. Such blocks nest at no cost."""
    request = Request(_checked(kernels)._open_catalog(), gaps, kernels._notices_given)
    return loading.Loaded(request.catalog.load_list, request)


def et_of(kernels: KernelSet, times: Any) -> FloatArray:
    """Return ephemeris times, by the set's own leap seconds."""
    with furnished(kernels) as request:
        return to_et(as_time(times), request.catalog.leap_seconds)


def frame_of(kernels: KernelSet, name: str) -> FrameInfo:
    with furnished(kernels) as request:
        return request.catalog.frame(name)


def chain_of(kernels: KernelSet, name: str, relative_to: str = "GEI2000") -> Chain:
    """Return the data that a frame's rotation or a body's position needs, and when it exists."""
    with furnished(kernels) as request:
        return request.catalog.chain(name, relative_to)


def load_list_of(kernels: KernelSet) -> LoadList:
    return _checked(kernels)._load_list


def attitude_files_of(kernels: KernelSet) -> tuple[Path, ...]:
    """Return the attitude files that `from_files` was given for this set."""
    return kernels._attitude_files


def kernel_set_of(load_list: LoadList, *, deferred: bool = False) -> KernelSet:
    """Open exactly these files, without the shipped kernels under them.

    If `deferred`, they are loaded at first use.
    """
    kernels = KernelSet.__new__(KernelSet)
    kernels._paths = tuple(file.path for file in load_list.files)
    kernels._open(load_list, deferred=deferred)
    return kernels


@cache
def shipped_set() -> KernelSet:
    return KernelSet()


def _checked(kernels: KernelSet) -> KernelSet:
    if not isinstance(kernels, KernelSet):
        raise InputError(f"A KernelSet is needed, not {kernels!r:.60}. Open one: KernelSet(OUT).")
    return kernels


def absolute_paths(kernels: Iterable[Any]) -> tuple[Path, ...]:
    paths: list[Path] = []
    for kernel in kernels:
        if isinstance(kernel, str | bytes | os.PathLike):
            paths.append(Path(os.fsdecode(kernel)).expanduser().absolute())
        elif isinstance(kernel, Iterable):
            paths += absolute_paths(kernel)
        else:
            raise InputError(f"A kernel is given by its path, not by {kernel!r}.")
    return tuple(paths)
