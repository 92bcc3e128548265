"""The placer and the router."""
