/* These functions read the fields of one table in order, and check their ranges, for step 1. */
#ifndef MXT_FIELDS_H
#define MXT_FIELDS_H

#include <stdbool.h>

#include "mxt_tables.h"
#include "real.h"

typedef enum { MXT_U8, MXT_U16, MXT_U32, MXT_F32, MXT_F64 } mxt_type;

typedef struct {
    const char *name;
    mxt_type type;
    unsigned since; /* Tables hold the field from this version on. */
    double low, high;
    double otherwise; /* The field has this value in a set that does not hold it. */
} mxt_field;

typedef struct {
    const uint8_t *next; /* This is NULL if the set does not hold the table. */
    size_t left;         /* So many bytes are left before the CRC. */
    unsigned version;
    const char *bad_field; /* Reading stopped at this field, which is short or out of range. */
} mxt_reader;

/* Read the next scalar. A double holds every type of field exactly. */
double mxt_read(mxt_reader *reader, mxt_field field);

/* Check the next `count` numbers. Return where they start, or NULL if they are absent or bad. */
const void *mxt_read_array(mxt_reader *reader, mxt_field field, int count);

#endif
