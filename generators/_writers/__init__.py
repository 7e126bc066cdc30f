"""One writer for each kind of kernel."""
