"""Reading input.

Files, DataFrames and services come in, and checked canonical tables go out, or errors that name the
place. Read `tables/market_folder.py` first.
"""
