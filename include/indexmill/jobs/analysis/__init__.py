"""Questions that change nothing.

A market or a store comes in, and files or an explanation go out. Read `calc.py` first.
"""
