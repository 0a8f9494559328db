"""The review of whether one release is worth uploading in place of another."""
