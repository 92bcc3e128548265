"""The benches and limits of each design of the library."""
