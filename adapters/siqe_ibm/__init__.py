"""IBM backends for siqe."""
