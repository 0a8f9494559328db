"""Reports: plots and tables, set in one HTML file that needs no network."""
