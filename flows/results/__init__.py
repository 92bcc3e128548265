"""What a run found. These are plain values, which the reports present."""
