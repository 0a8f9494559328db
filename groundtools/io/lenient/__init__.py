"""Every guess that we make about a loosely typed file: separators, headings, dates and units."""
