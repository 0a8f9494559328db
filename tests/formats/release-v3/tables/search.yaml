# The barycentre around the correlation peak (step 4).
table: search
table_id: 2
format_version: 1
fields:
  # Bins above this share of the peak enter the barycentre.
  alpha:
    unit: ""
    value: 0.9
  # N_w. The window spans 2 N_w + 1 bins and must fit in the photon map.
  half_window:
    unit: bin
    value: 12
