"""This package reads where the spacecraft pointed from an attitude file."""
