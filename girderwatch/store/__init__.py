"""The results store: windows, trends, analysis state, alarms and the outbox, in one SQLite file."""
