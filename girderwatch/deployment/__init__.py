"""What a deployment must not ship with: passwords, TLS files and the broker's access list."""
