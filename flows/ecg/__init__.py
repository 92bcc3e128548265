"""Recorded ECGs, and the limits of the ECG tests."""
