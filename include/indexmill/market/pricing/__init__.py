"""The prices that an index uses.

A market comes in. Out go a close for every security and day, the price adjustment of each ex-date,
and dividends. Read `closes.py` first.
"""
