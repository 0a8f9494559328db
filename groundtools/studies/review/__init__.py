"""Whether one release is worth uploading in place of another."""
