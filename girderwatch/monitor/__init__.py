"""The monitor: closes windows, runs the analyses on them and records what they find."""
