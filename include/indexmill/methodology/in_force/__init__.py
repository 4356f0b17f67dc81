"""A definition as it applies to one market.

A definition and the input come in. Out go the members, rebalance dates and committee decisions of
each day. Read `timeline.py` first.
"""
