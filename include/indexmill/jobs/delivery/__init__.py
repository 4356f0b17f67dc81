"""Writing what is published.

Publications come in, and the published folder and the client files go out. Read `folder.py` first.
"""
