/* Written by `hankelbit header`, for C99. hankelbit.h describes the fields. */
/* clang-format off */
#include <hankelbit/hankelbit.h>

static const double radar_tx_x[] = {
    -1.0, 1.0, 0.0};
static const double radar_tx_z[] = {
    0.16666666666666669, 0.16666666666666669, -0.3333333333333333};
static const double radar_rx_x[] = {
    -0.75, -0.25, 0.25, 0.75};
static const double radar_rx_z[] = {
    0.0, 0.0, 0.0, 0.0};
static const int radar_transmitter[] = {
    0, 2, 1};
static const int radar_angle_channels[] = {
    0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11};
static const double radar_corrections[] = {
    1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0,
    0.0, 1.0, 0.0, 1.0, 0.0};

static const hankelbit_radar radar = {
    .loops = 16,
    .chirps = 3,
    .receivers = 4,
    .samples = 64,
    .centre_frequency_hz = 77573400000.0,
    .slope_hz_per_s = 30500000000000.0,
    .sample_rate_hz = 2500000.0,
    .chirp_period_s = 4.7e-05,
    .real_samples = 0,
    .image_band = 0,
    .tx_x = radar_tx_x,
    .tx_z = radar_tx_z,
    .rx_x = radar_rx_x,
    .rx_z = radar_rx_z,
    .transmitter = radar_transmitter,
    .grid_x = 0.5,
    .grid_z = 0.5,
    .angle_channels = radar_angle_channels,
    .n_angle_channels = 12,
    .corrections = radar_corrections,
    .range_bias_m = 0,
    .lanes = 2,
    .interleaved = 0,
    .q_first = 0,
    .adc_bits = 16,
    .max_cells = 16,
    .max_points = 32,
};
