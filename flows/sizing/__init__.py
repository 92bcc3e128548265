"""Searching a design's parameters for a spec."""
