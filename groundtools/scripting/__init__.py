"""This package makes the public calls easy to use from a script or a notebook."""
