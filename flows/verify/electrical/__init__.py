"""Checks for the faults that a layout and its netlist can share, so that comparing misses them."""
