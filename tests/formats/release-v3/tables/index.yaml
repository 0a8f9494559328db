# Binds the tables of one release. Its own CRC-32 is the ID of the set.
table: index
table_id: 1
format_version: 1
fields:
  # Number of tables other than the index.
  count:
    unit: ""
    value: 10
  # The ID and the CRC-32 of each table, by rising ID.
  entries:
    unit: ""
    value:
      - [2, 1793344859]
      - [3, 2653413871]
      - [4, 2819257191]
      - [5, 4030119882]
      - [8, 3801250925]
      - [9, 218334507]
      - [10, 4266906233]
      - [11, 3694226535]
      - [12, 1357873343]
      - [14, 4153428744]
