"""KernelSet and the evaluation behind it."""
