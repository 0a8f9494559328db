"""What the readers return: frozen dataclasses of arrays, which numerical code imports."""
