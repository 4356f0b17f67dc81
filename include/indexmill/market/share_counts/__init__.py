"""Shares outstanding and their float.

Dated `shares` rows and actions come in, and any security's count on any day goes out. Read
`register.py` first.
"""
