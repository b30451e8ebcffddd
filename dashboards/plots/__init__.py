"""Figures, drawn with Matplotlib and handed their data."""
