"""This package holds our guesses about loosely typed files: separators, headings, dates, units."""
