"""What changes between rebalances.

A day's corporate actions, deletions and additions come in, and adjustments of the holdings go out.
Read `corporate_actions.py` first.
"""
