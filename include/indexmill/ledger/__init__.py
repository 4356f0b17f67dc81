"""What came in, what was published, and who decided what."""
