# Camera pixels whose charge is ignored. They also widen the extended radius (step 15).
table: bad_pixels
table_id: 11
format_version: 1
fields:
  # Number of bad pixels.
  count:
    unit: ""
    value: 0
  # i (along y) and j (along z) of each, counted from 0.
  pixels:
    unit: pixel
    value: []
