"""Each revision is a format version."""
