"""A mission's own layout of the tables: its file, its rounding, its β, and the encoder.

The decoder is `groundtools.verify.decoder`. It reads the same description, and shares no code
with the encoder, so that closure can catch a fault in either.
"""
