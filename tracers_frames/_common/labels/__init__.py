"""What a label says: of a column, a variable, a component or a time."""
