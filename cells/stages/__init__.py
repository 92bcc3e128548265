"""Op-amps with their feedback: the stages that front ends are made of."""
