"""Fictional markets, generated from a seed."""
