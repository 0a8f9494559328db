"""What `generate` and `recalibrate` share: a set of tables is proved, and only then written."""
