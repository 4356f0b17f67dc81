"""Figures that are calculated and checked, but not published.

A store comes in, and a provisional run, or its difference from what is published, goes out. Read
`provisional_run.py` first.
"""
