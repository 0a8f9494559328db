# Binds the tables of one release. Its own CRC-32 is the ID of the set.
table: index
table_id: 1
format_version: 1
fields:
  # Number of tables other than the index.
  count:
    unit: ""
    value: 11
  # The ID and the CRC-32 of each table, by rising ID.
  entries:
    unit: ""
    value:
      - [2, 1684076101]
      - [3, 2426218257]
      - [4, 2053606665]
      - [5, 4002553354]
      - [6, 473502640]
      - [7, 1628174059]
      - [8, 3801250925]
      - [9, 218334507]
      - [10, 2758444661]
      - [11, 3471705484]
      - [12, 1117864719]
