"""The tasks that the command line and the DAGs share.

A store and a request come in, and a change of the store or an answer goes out. Read
`publication/run.py` first.
"""
