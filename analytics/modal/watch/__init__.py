"""The modal watch of a bridge: from the modes of each window to readings and findings."""
