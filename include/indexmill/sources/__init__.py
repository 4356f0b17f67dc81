"""Files and services in, canonical tables out."""
