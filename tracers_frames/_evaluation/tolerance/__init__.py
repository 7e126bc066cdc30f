"""Rotation within a stated tolerance, by interpolating between SPICE's own answers.

The chain is split at J2000, and each leg is tabulated alone: `smoothness` finds where it may
kink or jump, `tabulate` fits and checks it in between, and `rotate` applies both tables. Any row
that a table does not vouch for goes to SPICE directly.
"""
