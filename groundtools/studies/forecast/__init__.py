"""The share of real bursts that a release localizes, and what that share depends on."""
