"""From circuits to estimates with error bars."""
