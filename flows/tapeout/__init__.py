"""What goes to an integrator or a shuttle: a filled macro, or a whole die."""
