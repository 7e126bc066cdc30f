"""CDFs written by cdflib, converted, and read back by it."""

import cdflib
import numpy as np

import tracers_frames as tf

from support import at, files, reference

TIMES = at([14400, 14401, 14402])
VECTORS = np.array([[7000.0, -1400, 210], [4, 5, 6], [7, 8, 9]])
EXPECTED = reference.back(reference.geo(TIMES), VECTORS)
GEO = {"DEPEND_0": "Epoch", "COORDINATE_SYSTEM": "GEO", "VAR_TYPE": "data"}
EPOCH = ("Epoch", files.tt2000(TIMES), {"VAR_TYPE": "support_data"}, {"Data_Type": 33})


def written(path, *variables, **layout):
    """Each variable is a name, values, attributes, and what differs from a zVariable of doubles."""
    file = cdflib.cdfwrite.CDF(path, cdf_spec=layout)
    file.write_globalattrs({"TEXT": {0: "a", 2: "c"}, "Parents": {3: "CDF>raw"}})
    for name, values, attributes, changes in variables:
        usual = {
            "Variable": name,
            "Data_Type": 45,
            "Num_Elements": 1,
            "Rec_Vary": True,
            "Compress": 0,
        }
        shape = np.shape(values[1] if "Sparse" in changes else values)[
            changes.get("Rec_Vary", True) :
        ]
        file.write_var(usual | {"Dim_Sizes": list(shape)} | changes, attributes, values)
    file.close()
    return path


def shared(*varies):
    return {"Var_Type": "rVariable", "Dim_Vary": list(varies)}


def texts(name, values):
    return (
        name,
        values,
        {"VAR_TYPE": "metadata"},
        {"Data_Type": 51, "Num_Elements": max(map(len, values)), "Rec_Vary": False},
    )


def converted(path, variable="b", target="GEI2000", **options):
    output = path.with_name("out.cdf")
    report = tf.convert_file(path, output, target, variable=variable, overwrite=True, **options)
    require_input_unchanged(path, output)
    result = cdflib.CDF(output)
    return result.varget(report.added[0]), result.varattsget(report.added[0]), report


def require_input_unchanged(source, output):
    old, new = (
        cdflib.CDF(path, validate=True, string_encoding="latin-1") for path in (source, output)
    )
    before, after = old.cdf_info(), new.cdf_info()
    for key in ("Majority", "Encoding", "Checksum", "Compressed", "rDim_sizes"):
        assert getattr(before, key) == getattr(after, key)
    for name in before.rVariables + before.zVariables:
        np.testing.assert_equal(
            *(
                [file.varget(name), file.varattsget(name), vars(file.varinq(name))]
                for file in (new, old)
            )
        )
    for name in old.globalattsget():
        for number in range(old.attinq(name).max_gr_entry + 1):
            try:
                entry = old.attget(name, number)
            except KeyError:
                continue
            np.testing.assert_equal(vars(new.attget(name, number)), vars(entry))
