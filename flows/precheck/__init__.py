"""The shuttle's conditions on a whole die."""
