"""Simulation decks, and running them in ngspice here or on a cluster."""
