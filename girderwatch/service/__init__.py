"""The running service: its threads, and what each of them does."""
