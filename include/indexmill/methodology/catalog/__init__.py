"""Finding and reading definitions.

An id or a YAML file comes in, and a `Definition` or an error with its line goes out. Read
`loading.py` first.
"""
