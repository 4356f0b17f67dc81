"""The `indexmill` command.

Arguments come in, and a job's result goes out as text and an exit status. Read `app.py` first.
"""
