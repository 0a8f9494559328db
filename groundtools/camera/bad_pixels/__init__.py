"""Hot, flickering and dead pixels and lines of the camera."""
