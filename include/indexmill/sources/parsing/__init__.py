"""From cells to values.

A sheet comes in, and rows of dates, numbers and words go out, which still know their lines. Read
`parts.py` first.
"""
