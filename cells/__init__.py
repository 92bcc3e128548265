"""Circuits and their geometry."""
