"""Parasitic extraction."""
