"""Modal identification, tracking and the location of stiffness loss."""
