"""This package holds general numerical tools: fits, image statistics and parallel workers."""
