"""The store, in which nothing is overwritten.

Batches of input, publications and confirmations come in, and any of them goes out as it was at any
moment. Read `store.py` first.
"""
