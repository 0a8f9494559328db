"""The review of an upload, as a page and as lines for the terminal."""
