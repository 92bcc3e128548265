"""The design rules, one module per chapter of the design manual."""
