"""What the market did, as arrays.

Canonical tables come in, and calendars, rates, prices and dated actions go out. Read `tables.py`
and `market.py` first; `action_kinds.py` declares the corporate actions.
"""
