"""Where a girder has lost stiffness, from the change of its frequencies and shapes."""
