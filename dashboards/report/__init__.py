"""The printable report on one bridge."""
