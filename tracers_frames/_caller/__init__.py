"""Care for the calling program's kernels, which share SPICE's global state with ours."""
