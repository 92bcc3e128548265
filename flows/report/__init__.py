"""Pictures, metrics and the datasheet."""
