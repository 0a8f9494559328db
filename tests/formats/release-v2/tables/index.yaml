# Binds the tables of one release. Its own CRC-32 is the ID of the set.
table: index
table_id: 1
format_version: 1
fields:
  # Number of tables other than the index.
  count:
    unit: ""
    value: 12
  # The ID and the CRC-32 of each table, by rising ID.
  entries:
    unit: ""
    value:
      - [2, 687793254]
      - [3, 4123757133]
      - [4, 2819257191]
      - [5, 1399976742]
      - [6, 3553892410]
      - [7, 1712238658]
      - [8, 3801250925]
      - [9, 218334507]
      - [10, 3687379643]
      - [11, 3426528863]
      - [12, 2728784192]
      - [13, 1322751336]
