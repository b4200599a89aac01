"""Error mitigation on compiled circuits, through Mitiq."""
