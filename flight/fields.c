/* Each number of a table is decoded from big-endian bytes, and checked against its range. */
#include "fields.h"

static const size_t type_size[] = {
    [MXT_U8] = 1, [MXT_U16] = 2, [MXT_U32] = 4, [MXT_F32] = 4, [MXT_F64] = 8};

static double value_at(const uint8_t *bytes, mxt_type type) {
    assert(bytes != NULL);
    if (type == MXT_F32) {
        return (double)mxt_f32(*(const mxt_f32_t *)bytes);
    }
    if (type == MXT_F64) {
        return mxt_f64(*(const mxt_f64_t *)bytes);
    }
    return (double)(uint32_t)mxt_big_endian(bytes, type_size[type]);
}

/* A NaN is in no range. The limits are rounded to the field's type, so that it can hold them. */
static bool is_in_range(double value, mxt_field field) {
    if (field.type == MXT_F32) {
        return (float)value >= (float)field.low && (float)value <= (float)field.high;
    }
    return value >= field.low && value <= field.high;
}

const void *mxt_read_array(mxt_reader *reader, mxt_field field, int count) {
    assert(reader != NULL && field.type <= MXT_F64 && count >= 0);
    const uint8_t *start = reader->next;
    const size_t size = type_size[field.type];
    if (start == NULL || reader->bad_field != NULL || reader->version < field.since) {
        return NULL;
    }

    for (int k = 0; k < count; k++) {
        if (reader->left < size || !is_in_range(value_at(reader->next, field.type), field)) {
            reader->bad_field = field.name;
            return NULL;
        }
        reader->next += size;
        reader->left -= size;
    }
    return start;
}

double mxt_read(mxt_reader *reader, mxt_field field) {
    const uint8_t *bytes = mxt_read_array(reader, field, 1);
    return bytes == NULL ? field.otherwise : value_at(bytes, field.type);
}
