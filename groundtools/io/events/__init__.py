"""Observations: event lists, frames and photon maps, with their good times."""
