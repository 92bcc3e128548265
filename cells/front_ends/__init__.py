"""Complete ECG front ends."""
