"""One module a command or group of commands; each has ``register(app)`` and imports its work lazily."""
