"""Notifications: their wording, and their delivery through Apprise."""
