/* Reading the fields of one table in order, each checked against its range. Part of step 1. */
#ifndef MXT_FIELDS_H
#define MXT_FIELDS_H

#include <stdbool.h>

#include "mxt_tables.h"
#include "real.h"

typedef enum { MXT_U8, MXT_U16, MXT_U32, MXT_F32, MXT_F64 } mxt_type;

typedef struct {
    const char *name;
    mxt_type type;
    unsigned since; /* the first version of the table that holds it */
    double low, high;
    double otherwise; /* its value in a set that does not hold it */
} mxt_field;

typedef struct {
    const uint8_t *next; /* NULL for a table that the set does not hold */
    size_t left;         /* bytes before the CRC */
    unsigned version;
    const char *bad_field; /* the first that was cut short or out of range; no more are read */
} mxt_reader;

/* The next scalar. A double holds any of them exactly. */
double mxt_read(mxt_reader *reader, mxt_field field);

/* Where the next array of `count` numbers starts, or NULL if it is absent or bad. */
const void *mxt_read_array(mxt_reader *reader, mxt_field field, int count);

#endif
