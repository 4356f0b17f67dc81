"""Fictional markets.

A seed and a last day come in, and a market folder goes out. Read `pakistan.py` first.
"""
