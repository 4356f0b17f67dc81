"""Input that arrives by itself.

An inbox folder or an outside service comes in, and files for the reader go out. Read `services.py`
first.
"""
