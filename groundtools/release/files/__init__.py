"""The files that only a release holds, each with its reading and its writing together."""
