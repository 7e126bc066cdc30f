"""Answers within a stated tolerance, without a SPICE call for each time.

`records` reads CK and SPK segments as `piecewise` curves, and `compose` turns the frames'
definitions into a `program` of vector operations on those.
Every value in it carries a bound on its error, and is NaN wherever it is not
understood. `approximate` runs it, keeps the rows whose bound is within the tolerance, checks a
sample against SPICE, and leaves all other rows to SPICE.
"""
