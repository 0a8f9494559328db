name: index
id: 1
version: 1
required: true
slot: {offset: 0x0000, size: 0x0200}
summary: Binds the tables of one release. Its own CRC-32 is the ID of the set.
fields:
  - {name: count, type: u32, min: 1, max: 60, meaning: Number of tables other than the index.}
  - name: entries
    type: u32
    shape: [count, 2]
    meaning: The ID and the CRC-32 of each table, by rising ID.
