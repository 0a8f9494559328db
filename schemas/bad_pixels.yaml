name: bad_pixels
id: 11
version: 1
required: true
slot: {offset: 0x1000, size: 0x2100}
summary: Camera pixels whose charge is ignored. They also widen the extended radius (step 15).
fields:
  - {name: count, type: u32, min: 0, max: 2048, meaning: Number of bad pixels.}
  - name: pixels
    type: u16
    shape: [count, 2]
    unit: pixel
    min: 0
    max: 255
    meaning: i (along y) and j (along z) of each, counted from 0.
