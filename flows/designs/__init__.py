"""Finding a design by its name or its file, and the designs of the library."""
