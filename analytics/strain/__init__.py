"""Evidence from strain, crack and force gauges."""
