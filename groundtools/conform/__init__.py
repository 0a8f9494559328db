"""This package tests a port of the on-board localization against `onboard_model`.

A port is a flight team's own program. It must agree with the model to within rounding.
"""
