"""Each module here reads and writes one kind of file that only a release holds."""
