"""The stress tests: whether a design survives what corners and mismatch leave out."""
