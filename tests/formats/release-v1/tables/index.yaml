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
      - [2, 2206720110]
      - [3, 3099754033]
      - [4, 2053606665]
      - [5, 1179304529]
      - [6, 3712214234]
      - [7, 2135838836]
      - [8, 3801250925]
      - [9, 218334507]
      - [10, 1543799887]
      - [11, 3471705484]
      - [12, 783904809]
