"""The derivation of the uploadable tables, with one module for each.

`products.py` takes them in order. Later tables are measured by running `onboard_model` with the
earlier ones, as rounded for upload. `software.py` names the few steps that depend on the flight
software.
"""
