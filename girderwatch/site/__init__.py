"""The site file: its model, one file a group of keys, and its loader."""
