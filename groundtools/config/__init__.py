"""Every setting of a release, with its default, its unit and its range."""
