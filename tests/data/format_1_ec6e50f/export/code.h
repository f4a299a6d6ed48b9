/* README.md explains these values. */
#pragma once
#include <stdint.h>

#define POLAR_N 32
#define POLAR_LENGTH 32
#define POLAR_PAYLOAD_BITS 12
#define POLAR_CRC_BITS 6
#define POLAR_CRC_POLYNOMIAL 33
#define POLAR_CRC_MASK_COUNT 6
static const uint16_t polar_crc_mask[] = {
    0, 0, 0, 0, 0, 0
};
#define POLAR_INFO_SET_COUNT 18
static const uint16_t polar_info_set[] = {
    7, 11, 13, 14, 15, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
};
#define POLAR_MESSAGE_POSITIONS_COUNT 18
static const uint16_t polar_message_positions[] = {
    7, 11, 13, 14, 15, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
};
#define POLAR_PAC_TAPS_COUNT 0
static const uint16_t polar_pac_taps[] = {
    0
};
#define POLAR_SENT_POSITIONS_COUNT 32
static const uint16_t polar_sent_positions[] = {
    0, 8, 19, 22, 26, 30, 1, 16, 12, 15, 28, 31, 2, 9, 20, 23, 27, 4, 17, 13, 24, 29, 3, 10, 21,
    25, 5, 18, 14, 6, 11, 7
};
#define POLAR_UNSENT_POSITIONS_COUNT 0
static const uint16_t polar_unsent_positions[] = {
    0
};
#define POLAR_IS_SHORTENED 0
#define POLAR_OFFSET_POSITIONS_COUNT 0
static const uint16_t polar_offset_positions[] = {
    0
};
#define POLAR_LIST_SIZE 4
#define POLAR_MIN_CONFIDENCE 0.9
#define POLAR_LIST_SIZES_COUNT 1
static const uint16_t polar_list_sizes[] = {
    4
};
#define POLAR_CHANNEL_BITS 5
#define POLAR_INTERNAL_BITS 6
#define POLAR_METRIC_BITS 8
#define POLAR_FRACTION_BITS 1
#define POLAR_PARITY_INPUTS_COUNT 2
static const uint16_t polar_parity_inputs[] = {
    12, 18
};
#define POLAR_PARITY_SOURCES_COUNT 2
static const uint16_t polar_parity_sources[] = {
    7, 13
};
