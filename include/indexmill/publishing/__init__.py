"""Files, reports and charts."""
