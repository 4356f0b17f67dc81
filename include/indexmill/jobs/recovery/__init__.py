"""Putting a held or wrong day right.

A store and its findings come in. Out go the problems, the remedies for them, and the level that
each would publish. Read `remedies.py` first.
"""
