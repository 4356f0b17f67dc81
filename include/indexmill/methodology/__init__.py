"""What an index is: its definition, and the rules that a definition names."""
