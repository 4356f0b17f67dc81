"""What must hold before a figure is published."""
