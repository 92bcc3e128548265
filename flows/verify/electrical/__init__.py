"""The faults that a layout and its netlist can share, and that comparing them cannot find."""
