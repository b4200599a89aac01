"""The backend-neutral circuit IR, and the circuits built in it."""
