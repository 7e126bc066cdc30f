"""What happens between an input's rows, and how far off that may be."""
