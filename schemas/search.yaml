name: search
id: 2
version: 1
required: true
slot: {offset: 0x0200, size: 0x0080}
summary: The barycentre around the correlation peak (step 4).
fields:
  - name: alpha
    type: f32
    min: 0.001
    max: 0.9999
    meaning: Bins above this share of the peak enter the barycentre.
  - name: half_window
    type: u32
    unit: bin
    min: 1
    max: 127
    meaning: N_w. The window spans 2 N_w + 1 bins and must fit in the photon map.
