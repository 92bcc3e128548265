"""DRC and LVS on a written layout."""
