"""The exact path: `loading` furnishes a set's kernels, `coverage` masks the times without data,
and `transforms` calls `pxform` or `spkpos` for the rest."""
