"""Benches: each builds a PySpice circuit around a netlist and measures it."""
