"""A table as a CDF with one variable for each column."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pycdfpp

from tracers_frames._common.errors import InputError, OutputError
from tracers_frames._common.time.time import Time
from tracers_frames._data.cdf.reading import CdfFile

_UNITS = {"_re": "Re", "_npa": "nPa"}
_UNITS |= {"_km_s": "km/s", "_km": "km", "_deg": "degrees", "_nt": "nT", "_h": "hours", "_s": "s"}
_FILL = -1e31


def write_cdf_table(
    path: Path,
    names: Sequence[str],
    blocks: Sequence[Sequence[Any]],
    attributes: Mapping[str, Sequence[str]],
) -> None:
    cdf = pycdfpp.CDF()
    clock = None
    for name, parts in zip(names, zip(*blocks, strict=True), strict=bool(blocks)):
        described: dict[str, Any] = {"FIELDNAM": name, "CATDESC": name, "VAR_TYPE": "support_data"}
        if clock:
            described["DEPEND_0"] = clock
        if isinstance(parts[0], Time) or np.asarray(parts[0]).dtype.kind == "M":
            # pycdfpp knows TT2000 by its own record type, which only its converter hands out.
            record_type = pycdfpp.to_tt2000(np.array(["2000"], "M8[ns]")).dtype
            values = np.concatenate([Time(part).tt2000 for part in parts]).view(record_type)
            data_type, clock = pycdfpp.DataType.CDF_TIME_TT2000, clock or name
            described["UNITS"] = "ns"
        else:
            values, data_type = np.concatenate([np.asarray(part) for part in parts]), None
            if values.dtype.kind == "f":
                values = np.where(np.isnan(values), _FILL, values.astype(float))
                unit = next((text for end, text in _UNITS.items() if name.endswith(end)), " ")
                described |= {"VAR_TYPE": "data", "UNITS": unit, "FILLVAL": np.array([_FILL])}
                described |= {"LABLAXIS": name, "DISPLAY_TYPE": "time_series", "FORMAT": "E15.7"}
            elif values.dtype.kind in "UO":
                values = np.char.encode(values.astype(str), "utf-8")
                data_type = pycdfpp.DataType.CDF_CHAR
        cdf.add_variable(name, values=values, data_type=data_type, attributes=described)
    for name, entries in attributes.items():
        if entries:
            cdf.add_attribute(name, list(entries))
    try:
        # pycdfpp does not notice a write that fails part-way, so the file is read back.
        is_whole = pycdfpp.save(cdf, str(path)) and CdfFile(path)
    except InputError:
        is_whole = False
    except (RuntimeError, ValueError) as error:
        raise OutputError(f"Cannot write the CDF: {error}.") from error
    if not is_whole:
        raise OutputError("Cannot write the CDF. Is the disk full, or the folder read-only?")
