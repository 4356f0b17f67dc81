"""What an index holds, and the record of how that changes.

The steps hand in adjustments, and holdings, an audit trail and a state to store come out. Read
`start_of_day.py` first.
"""
