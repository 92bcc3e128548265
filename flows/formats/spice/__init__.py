"""Reading SPICE, CDL and gate-level Verilog netlists, and writing SPICE and CDL.

`reader` is the way in. `parser` and `verilog` turn files into the subcircuits of `cards`, and
`flatten` expands one of those into the flat `Schematic` of foundry devices.
"""
