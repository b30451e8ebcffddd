"""Trends as people get them: named, with units, and written as a table, CSV, JSON or Parquet."""
