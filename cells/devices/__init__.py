"""Device generators: the only code that holds coordinates."""
