"""Amazon Braket backends for siqe."""
