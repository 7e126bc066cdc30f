"""What a set of kernels holds: its frames, their coverage, and the files behind them."""
