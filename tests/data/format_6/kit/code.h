/* README.md explains these values. */
#pragma once
#include <stdint.h>

#define POLAR_FORMAT_VERSION 3
#define POLAR_N 16
#define POLAR_LENGTH 16
#define POLAR_PAYLOAD_BITS 4
#define POLAR_CRC_BITS 4
#define POLAR_CRC_POLYNOMIAL 3
#define POLAR_CRC_MASK_COUNT 4
static const uint16_t polar_crc_mask[] = {
    0, 0, 0, 0
};
#define POLAR_INFO_SET_COUNT 8
static const uint16_t polar_info_set[] = {
    6, 7, 10, 11, 12, 13, 14, 15
};
#define POLAR_MESSAGE_POSITIONS_COUNT 8
static const uint16_t polar_message_positions[] = {
    6, 7, 10, 11, 12, 13, 14, 15
};
#define POLAR_PAC_TAPS_COUNT 0
static const uint16_t polar_pac_taps[] = {
    0
};
#define POLAR_MATCHED_POSITIONS_COUNT 16
static const uint16_t polar_matched_positions[] = {
    0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
};
#define POLAR_INTERLEAVER_COUNT 16
static const uint16_t polar_interleaver[] = {
    0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15
};
#define POLAR_SENT_POSITIONS_COUNT 16
static const uint16_t polar_sent_positions[] = {
    0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15
};
#define POLAR_UNSENT_POSITIONS_COUNT 0
static const uint16_t polar_unsent_positions[] = {
    0
};
#define POLAR_IS_SHORTENED 0
#define POLAR_OFFSET_POSITIONS_COUNT 4
static const uint16_t polar_offset_positions[] = {
    2, 4, 8, 9
};
#define POLAR_SYSTEMATIC 1
#define POLAR_FROZEN_VALUES_COUNT 8
static const uint16_t polar_frozen_values[] = {
    0, 1, 1, 0, 1, 0, 0, 1
};
#define POLAR_INVERTED_INPUTS_COUNT 4
static const uint16_t polar_inverted_inputs[] = {
    1, 2, 4, 9
};
#define POLAR_LEAST_MARGIN 2250
#define POLAR_HALVING_COST 710
#define POLAR_MOST_COST 536870912
#define POLAR_TABLE_STEP 128
#define POLAR_CONFIDENCE_TABLE_COUNT 64
static const uint16_t polar_confidence_table[] = {
    710, 648, 590, 536, 485, 439, 396, 357, 321, 288, 258, 231, 206, 184, 164, 146, 130, 116,
    103, 91, 81, 72, 63, 56, 50, 44, 39, 34, 30, 27, 24, 21, 19, 16, 15, 13, 11, 10, 9, 8, 7, 6,
    5, 5, 4, 4, 3, 3, 3, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0
};
#define POLAR_LIST_SIZE 2
#define POLAR_MIN_CONFIDENCE 0.9
#define POLAR_LIST_SIZES_COUNT 1
static const uint16_t polar_list_sizes[] = {
    2
};
#define POLAR_CHANNEL_BITS 4
#define POLAR_INTERNAL_BITS 5
#define POLAR_METRIC_BITS 4
#define POLAR_FRACTION_BITS 1
#define POLAR_PARITY_INPUTS_COUNT 0
static const uint16_t polar_parity_inputs[] = {
    0
};
#define POLAR_PARITY_SOURCES_COUNT 0
static const uint16_t polar_parity_sources[] = {
    0
};
