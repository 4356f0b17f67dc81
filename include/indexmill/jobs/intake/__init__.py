"""Changing the input.

Files and services come in, and batches in the store go out. Read `ingest.py` first.
"""
