# The shapes that a photon may have (section 2.1).
table: patterns
table_id: 9
format_version: 1
fields:
  # Number of patterns.
  count:
    unit: ""
    value: 13
  # The neighbours of the brightest pixel that are in the cluster. From bit 0 to bit 7, (di, dj)
  # is (-1,-1) (-1,0) (-1,1) (0,-1) (0,1) (1,-1) (1,0) (1,1).
  masks:
    unit: ""
    value: [0, 16, 64, 8, 2, 80, 72, 10, 18, 208, 104, 11, 22]
