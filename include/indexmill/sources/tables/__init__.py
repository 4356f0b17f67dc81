"""From files to a market.

Paths come in, and whole tables go out, each recognised, joined and checked. Read `market_folder.py`
first.
"""
