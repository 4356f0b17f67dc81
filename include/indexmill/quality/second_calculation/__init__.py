"""The second calculation. It shares no code with the engine, and reads the input for itself."""
