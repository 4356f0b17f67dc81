"""Publishing, correcting and proving.

A store comes in, and new publications or the holds that stop them go out. Read `run.py` first.
"""
