name: patterns
id: 9
version: 1
required: true
slot: {offset: 0x0900, size: 0x0200}
summary: The shapes that a photon may have (section 2.1).
fields:
  - {name: count, type: u32, min: 1, max: 256, meaning: Number of patterns.}
  - name: masks
    type: u8
    shape: [count]
    meaning: >-
      The neighbours of the brightest pixel that are in the cluster. From bit 0 to bit 7,
      (di, dj) is (-1,-1) (-1,0) (-1,1) (0,-1) (0,1) (1,-1) (1,0) (1,1).
