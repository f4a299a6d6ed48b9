/* README.md explains these values. */
#pragma once
#include <stdint.h>

#define POLAR_FORMAT_VERSION 2
#define POLAR_N 96
#define POLAR_LENGTH 96
#define POLAR_PAYLOAD_BITS 40
#define POLAR_CRC_BITS 6
#define POLAR_CRC_POLYNOMIAL 33
#define POLAR_CRC_MASK_COUNT 6
static const uint16_t polar_crc_mask[] = {
    0, 0, 0, 0, 0, 0
};
#define POLAR_INFO_SET_COUNT 46
static const uint16_t polar_info_set[] = {
    31, 39, 41, 42, 43, 44, 45, 46, 47, 49, 50, 51, 52, 53, 54, 55, 56, 57, 58, 59, 60, 61, 62,
    63, 64, 65, 66, 67, 68, 69, 70, 71, 72, 73, 74, 75, 76, 77, 78, 80, 81, 82, 83, 84, 85, 88
};
#define POLAR_MESSAGE_POSITIONS_COUNT 46
static const uint16_t polar_message_positions[] = {
    31, 39, 41, 42, 43, 44, 45, 46, 47, 49, 50, 51, 52, 53, 54, 55, 56, 57, 58, 59, 60, 61, 62,
    63, 64, 65, 66, 67, 68, 69, 70, 71, 72, 73, 74, 75, 76, 77, 78, 80, 81, 82, 83, 84, 85, 88
};
#define POLAR_PAC_TAPS_COUNT 0
static const uint16_t polar_pac_taps[] = {
    0
};
#define POLAR_MATCHED_POSITIONS_COUNT 32
static const uint16_t polar_matched_positions[] = {
    0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24,
    25, 26, 27, 28, 29, 30, 31
};
#define POLAR_INTERLEAVER_COUNT 0
static const uint16_t polar_interleaver[] = {
    0
};
#define POLAR_SENT_POSITIONS_COUNT 96
static const uint16_t polar_sent_positions[] = {
    0, 1, 32, 33, 64, 65, 2, 3, 34, 35, 66, 67, 4, 5, 36, 37, 68, 69, 6, 7, 38, 39, 70, 71, 8,
    9, 40, 41, 72, 73, 10, 11, 42, 43, 74, 75, 12, 13, 44, 45, 76, 77, 14, 15, 46, 47, 78, 79,
    16, 17, 48, 49, 80, 81, 18, 19, 50, 51, 82, 83, 20, 21, 52, 53, 84, 85, 22, 23, 54, 55, 86,
    87, 24, 25, 56, 57, 88, 89, 26, 27, 58, 59, 90, 91, 28, 29, 60, 61, 92, 93, 30, 31, 62, 63,
    94, 95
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
#define POLAR_SYMBOLS 16
#define POLAR_DIGITS 3
#define POLAR_LEVELS 3
#define POLAR_LEVEL_SIZE 32
#define POLAR_SCRAMBLER_COUNT 32
static const uint16_t polar_scrambler[] = {
    2, 6, 6, 1, 2, 0, 4, 3, 0, 3, 7, 6, 1, 7, 0, 0, 6, 7, 4, 4, 2, 1, 2, 5, 1, 3, 5, 3, 4, 5, 7,
    5
};
#define POLAR_AMPLITUDES_COUNT 8
static const int16_t polar_amplitudes[] = {
    -7, -5, -3, -1, 1, 3, 5, 7
};
#define POLAR_SCALE 0.20991534177835272
#define POLAR_SYMBOL_ENERGY 22.69403076171875
#define POLAR_NU 0.0368697
#define POLAR_PRIOR_COSTS_COUNT 8
static const float polar_prior_costs[] = {
    1.7697455883026123, 0.8736629486083984, 0.28374773263931274, 0.0, 0.0, 0.28374773263931274,
    0.8736629486083984, 1.7697455883026123
};
#define POLAR_SHAPING_INPUTS_COUNT 10
static const uint16_t polar_shaping_inputs[] = {
    79, 86, 87, 89, 90, 91, 92, 93, 94, 95
};
#define POLAR_FLIP_COSTS_COUNT 8
static const int16_t polar_flip_costs[] = {
    -48, -16, 16, 48, 48, 16, -16, -48
};
#define POLAR_SHAPER_LIST_SIZE 8
#define POLAR_LIST_SIZE 8
#define POLAR_LIST_SIZES_COUNT 1
static const uint16_t polar_list_sizes[] = {
    8
};
#define POLAR_DEMAPS_EXACTLY 0
#define POLAR_PARITY_INPUTS_COUNT 0
static const uint16_t polar_parity_inputs[] = {
    0
};
#define POLAR_PARITY_SOURCES_COUNT 0
static const uint16_t polar_parity_sources[] = {
    0
};
