"""What every step needs to run: output folders, the cache, processes and progress."""
