"""Benches and the ngspice runner."""
