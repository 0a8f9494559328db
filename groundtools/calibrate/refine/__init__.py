"""The ground fit of an observation, and on-board results judged by it."""
