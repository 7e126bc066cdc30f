"""Answers within a stated tolerance, without a SPICE call for each time.

`records` reads CK and SPK segments as `piecewise` curves, and `compose` turns the frames'
definitions into a `program` of vector operations on those.
Every value in it carries a bound on its error, and is NaN wherever it is not
understood. `approximate` runs it, keeps the rows whose bound is within the tolerance, checks a
sample against SPICE, and leaves all other rows to SPICE.

CK types 2, 3 and 5 and SPK types 8, 9, 12 and 13 are evaluated from their records. Other SPK types,
PCKs, and Euler and of-date frames are interpolated between SPICE's answers. A two-vector frame is
composed from its vectors, or fitted as a curve if it is slow. CK types 1, 4 and 6, switch and
product frames, and aberration are left to SPICE. ET itself resolves only 0.03 arcsec of a 6 s spin.
"""
