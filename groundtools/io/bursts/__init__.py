"""The light curves of bursts."""
