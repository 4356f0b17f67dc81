"""What parsed rows mean: whose they are, for which day, in which unit, and how adjusted.

Parts come in as their files wrote them, and go out in our ids, days and units.
Read `interpretation.py` first.
"""
