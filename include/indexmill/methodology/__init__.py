"""What an index is.

A YAML file or an id comes in, and a checked `Definition` goes out, made of rules that can judge
stocks. Read `definition.py` first.
"""
