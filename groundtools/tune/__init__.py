"""Table values chosen for what they do on board, in place of the paper's definitions."""
