"""Reusable analog blocks."""
