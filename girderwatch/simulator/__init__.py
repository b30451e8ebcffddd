"""A simulated girder with its traffic, weather and sensors. It shares no mechanics with the analyses."""
