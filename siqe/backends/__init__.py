"""The Backend protocol, its registry and the built-in backends."""
