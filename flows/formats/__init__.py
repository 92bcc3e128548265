"""Reading and writing layouts, netlists and text files."""
