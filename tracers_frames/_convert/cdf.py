"""Convert a CDF variable. The output is the input with new variables added."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from pycdfpp import DataType

from tracers_frames._convert.cdf_metadata import describe_variable
from tracers_frames._convert.conversion import Conversion
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.cdf.writing import append_global_attributes, save
from tracers_frames._data.naming import name_in_frame, satellite_in, swap_frame, without_satellite
from tracers_frames._data.units import is_length_unit
from tracers_frames._evaluation.provenance import ATTRIBUTE
from tracers_frames._ground.atomic import atomic_output
from tracers_frames._ground.errors import CoverageError, InputError, UnknownNameError
from tracers_frames._kernel_set import KernelSet, engine_of

_EXACT_CHUNK_ROWS = 2**16
_INTERPOLATED_CHUNK_ROWS = 2**21


def convert_cdf(
    conversion: Conversion,
    path: Path,
    output: Path | None,
    given_source: str | None,
    variables: Sequence[str],
    overwrite: bool,
    progress: Callable[[float, float], None],
) -> list[str]:
    """Write the new file, and return the new variables' names."""
    file = CdfFile(path)
    if not variables:
        raise InputError(f"Name the variable to convert with --variable. {candidates(file)}")
    if output is None or output.suffix.lower() != ".cdf":
        raise InputError(f"{path} converts to a CDF. Name it with -o OUT.cdf.")
    added: list[str] = []
    for place, name in enumerate(map(file.resolve, variables)):

        def report(fraction: float, place: int = place) -> None:
            progress(place + fraction, len(variables))
            conversion.hint_if_slow((place + fraction) / len(variables))

        added += _add_converted(conversion, file, name, given_source, report)
    append_global_attributes(file.cdf, {"Parents": [f"CDF>{path.stem}"]})
    with atomic_output(output, overwrite=overwrite) as draft:
        save(file.cdf, draft)
    return added


def candidates(file: CdfFile) -> str:
    lines = [
        f"  {name}  {tuple(file.cdf[name].shape)}  "
        + (", ".join(dict.fromkeys(file.stated_frames(name).values())) or "no frame stated")
        for name in file.series(3)
    ]
    return (
        "\n".join([f"The vectors in {file.path} are:", *lines])
        if lines
        else f"{file.path} has no vectors."
    )


def stated_frame(kernels: KernelSet, file: CdfFile, name: str, given: str | None) -> str | None:
    """Return the frame that the attributes state and that `given`, if any, agrees with."""
    satellite = file.satellite(name) or satellite_in(given or "")
    with engine_of(kernels).request() as request:
        catalog = request.catalog

        def known(text: str) -> list[str]:
            found = []
            for candidate in (text, f"{satellite}_{text}"):
                try:
                    found.append(catalog.frame(candidate).name)
                except UnknownNameError:
                    continue
            return found

        def same(one: str, other: str) -> bool:
            if not catalog.chains.fixed_meeting(catalog.frame(one), catalog.frame(other)):
                return False
            is_alias = catalog.frame(one).centre == catalog.frame(other).centre
            return is_alias and np.array_equal(kernels.rotation(None, one, other), np.eye(3))

        stated = file.stated_frames(name)
        options = {key: known(text) for key, text in stated.items() if known(text)}
        if given is not None:
            if not known(given.upper()):
                catalog.frame(given)
            options["--from"] = known(given.upper())[:1]
        if not options:
            return None
        first, *others = options.values()
        agreed = [f for f in first if all(any(same(f, g) for g in other) for other in others)]
    where = f"{file.path}, variable {name}"
    if not agreed:
        claims = ", but ".join(
            f"{key} says {' or '.join(frames)}" for key, frames in options.items()
        )
        raise InputError(f"{where}: {claims}. Leave out --from, or correct the file's attribute.")
    if len(agreed) > 1:
        raise InputError(
            f"{where}: {without_satellite(agreed[0])} could be the geomagnetic frame or the "
            f"sensor's. Say which with --from {agreed[0]} or --from {agreed[1]}."
        )
    return agreed[0]


def _add_converted(
    conversion: Conversion,
    file: CdfFile,
    name: str,
    given: str | None,
    report: Callable[[float], None],
) -> list[str]:
    where = f"{file.path}, variable {name}"
    if name not in file.series(3):
        raise InputError(f"{where} is not a series of vectors. {candidates(file)}")
    source = stated_frame(conversion.kernels, file, name, given)
    if source is None:
        unknown = "".join(
            f" ({text} is not known)" for text in set(file.stated_frames(name).values())
        )
        raise InputError(
            f"{where} does not say which frame it is in{unknown}. Name it with --from."
        )
    own = _for_variable(conversion, file, name)
    new_names = [_new_name(name, source, target, own) for target in own.targets]
    for new_name in new_names:
        if new_name in file.names or new_names.count(new_name) > 1:
            raise InputError(
                f"{file.path} already has a variable {new_name}. Convert the original file."
            )

    stored = file.cdf[name].values
    values = file.numbers(name).reshape(-1, 3)
    time = file.times(name).reshape(-1) if own.needs_time(source) or own.points else None
    # Whole numbers cannot hold a rotated vector.
    results = [
        np.empty(values.shape, stored.dtype if stored.dtype.kind == "f" else float)
        for _ in new_names
    ]
    fill = file.fill_value(name) if stored.dtype.kind == "f" else -1e31
    step = _INTERPOLATED_CHUNK_ROWS if own.tolerance_arcsec else _EXACT_CHUNK_ROWS
    samples = stored[:1].size // 3 or 1
    for start in range(0, len(values), step):
        rows = slice(start, start + step)
        try:
            converted = own.apply(values[rows], None if time is None else time[rows], source)
        except (CoverageError, InputError) as error:
            row = error.index
            record = "" if row is None else f", record {(start + row) // samples + 1}"
            error.args = (f"{where}{record}: {error}",)
            raise
        for result, part in zip(results, converted, strict=True):
            result[rows] = part
            if fill is not None:
                result[rows][np.isnan(part[:, 0])] = fill
        conversion.seconds = own.seconds
        report(min(1.0, (start + step) / len(values)))

    provenance = own.provenance(source)
    for target, new_name, result in zip(own.targets, new_names, results, strict=True):
        old = file.cdf[name]
        data_type = old.type if stored.dtype.kind == "f" else DataType.CDF_DOUBLE
        shaped = result.reshape(stored.shape)
        file.cdf.add_variable(
            new_name, values=shaped, data_type=data_type, compression=old.compression, copy=False
        )
        describe_variable(file, name, new_name, source, target, own, fill)
        file.cdf[new_name].add_attribute(ATTRIBUTE.upper(), "; ".join(provenance))
        file.names.append(new_name)
    append_global_attributes(file.cdf, {ATTRIBUTE: provenance})
    conversion.rows += own.rows
    conversion.blanked_rows += own.blanked_rows
    return new_names


def _for_variable(conversion: Conversion, file: CdfFile, name: str) -> Conversion:
    """Return a fresh conversion in the variable's own unit, if that suits its coordinates."""
    c = conversion
    own = Conversion(
        c.kernels,
        c.targets,
        c.points,
        c.unit,
        c.from_coordinates,
        c.to_coordinates,
        c.gaps,
        c.tolerance_arcsec,
    )
    units = file.units(name)
    has_angles = any(unit.lower().startswith("deg") for unit in units) and "/" not in "".join(units)
    if has_angles and own.from_coordinates == "cartesian":
        raise InputError(
            f"{file.path}: {name} is in {', '.join(units)}, so it is not Cartesian. "
            "Pass --from-coordinates spherical or geodetic."
        )
    lengths = [unit for unit in units if is_length_unit(unit)]
    own.adopt_unit(lengths[0] if lengths else " ".join(units), f"{file.path}, variable {name}")
    return own


def _new_name(name: str, source: str, target: str, conversion: Conversion) -> str:
    changes_form = conversion.to_coordinates != conversion.from_coordinates
    if source == target and changes_form and swap_frame(name, source, target):
        return f"{name}_{conversion.to_coordinates}"
    suffix = (
        f"_{conversion.to_coordinates}"
        if changes_form and conversion.to_coordinates != "cartesian"
        else ""
    )
    return name_in_frame(name, source, target) + suffix
