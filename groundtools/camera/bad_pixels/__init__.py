"""This package finds the camera's hot, flickering and dead pixels and lines."""
