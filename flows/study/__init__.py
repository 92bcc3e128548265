"""One run, from a layout to its result."""
