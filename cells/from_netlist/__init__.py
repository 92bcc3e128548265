"""A user's flat netlist as a circuit with layout intent."""
