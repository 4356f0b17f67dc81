"""The quality gate.

A calculation comes in, and findings go out, each of which warns or holds its day. Read `check.py`
first, and then `gate.py`.
"""
