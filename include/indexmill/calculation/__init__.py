"""From one close to the next.

A definition, a market and perhaps yesterday's state come in. Levels, constituents, rebalances and
adjustments go out. Read `engine.py` first, and then `index_maintenance.py` for the order of the
steps.
"""
