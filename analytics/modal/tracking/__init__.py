"""Following each mode, and each accelerometer, from window to window."""
