"""Generated markets that hold the engine to its laws. `python -m tests.laws --help` runs them.

`plan` draws what happens in a market. `fair_market` turns that into tables whose prices move only
by what the actions are worth, and `wild` spoils them. `value`, `limits` and `invariants` state the
laws, and `exceptions` lists all that may move a level. The expectations come from the methodology
texts and the rulings in the manual, and share no code with the engine.
"""
