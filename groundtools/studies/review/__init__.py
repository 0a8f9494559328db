"""This package reviews whether one release is worth uploading in place of another."""
