/* The maximum-likelihood estimator, the radar chain and the correlator, for C99. Link hankelbit::c.
 */
#ifndef HANKELBIT_HANKELBIT_H
#define HANKELBIT_HANKELBIT_H

#include <stddef.h>
#include <stdint.h>

/* The one place where the version is stated. Python and CMake read it from here. */
#define HANKELBIT_VERSION "0.3.0"

#ifdef __cplusplus
extern "C" {
#endif

/* An int, since compilers for microcontrollers disagree on the size of an enum. Below zero a call
 * failed. From zero up there is a result, and above zero a reason to doubt it. */
typedef int hankelbit_status;
enum {
  HANKELBIT_OK = 0,
  HANKELBIT_FEWER_TARGETS = 1, /* the bits support fewer targets than were asked for */
  HANKELBIT_MORE_TARGETS = 2,  /* there are more than max_targets, max_cells or max_points */
  HANKELBIT_NOT_CONVERGED = 3, /* the iteration limit came first */
  HANKELBIT_UNEXPLAINED = 4,   /* far more power is left than noise_std allows */
  HANKELBIT_AMBIGUOUS = 5,     /* a target near endfire, with a deviation of 90, may lie opposite */
  HANKELBIT_OUTSIDE_TABLE = 6, /* a wave comes from beyond the angles of the steering table */
  HANKELBIT_INVALID_SETUP = -1,
  HANKELBIT_INVALID_INPUT = -2,
  HANKELBIT_OUT_OF_MEMORY = -3
};

/* Pass this as n_targets to have the number of targets estimated. */
enum { HANKELBIT_UNKNOWN_COUNT = -1 };

/* What an estimator is told once. Start from all zeros: a field left at zero takes its default.
 * hankelbit_create copies what it needs, so the arrays need not outlive that call. */
typedef struct hankelbit_setup {
  size_t channels;

  /* Antennas on a grid, one entry per channel. `rows` is NULL for a line. */
  const int* positions;
  const int* rows;
  double spacing;     /* wavelengths per grid step; 0.5 by default */
  double row_spacing; /* wavelengths per row; 0.5 by default */

  /* Or antennas anywhere, one entry per channel. `z_wavelengths` is NULL for a line. */
  const float* x_wavelengths;
  const float* z_wavelengths;

  /* Each channel's complex gain, as real then imaginary part. NULL for ones. */
  const float* gains;

  /* Comparisons in a snapshot, over all channels. Each gives two bits: one for I and one for Q. */
  size_t comparisons;
  /* Each comparison's channel. NULL if all channels have equally many, in channel order. */
  const int* channel;
  /* The dither's full width: thresholds lie within half of it from zero. It has no default. */
  float delta;

  int max_targets;    /* 1 to 64; 16 by default. Fewer take less memory. */
  double false_alarm; /* the chance of a spurious target in a snapshot; 0.01 by default */
  float noise_std;    /* of the receiver, per complex sample; 0 if unknown */

  /* The field of view. A pair that is left at zero is -90 to 90. */
  float min_azimuth_deg, max_azimuth_deg;
  float min_elevation_deg, max_elevation_deg;
} hankelbit_setup;

/* Snapshots of one reflector at known angles, as from a turntable. With a bandwidth, the reflector
 * lies in the middle of its range bin. */
typedef struct hankelbit_table {
  size_t azimuths, elevations;              /* a line has no elevations */
  const float *azimuth_deg, *elevation_deg; /* both rise */
  /* [elevation][azimuth][channel], each as I then Q. Each direction may have any complex scale. */
  const float* samples;
  float range_m; /* of the reflector; 0 if it was in the far field */
} hankelbit_table;

/* How a built array departs from the ideal one. Start from all zeros: every field is optional. A
 * sample's phase is -2 pi path / wavelength. */
typedef struct hankelbit_response {
  double carrier_hz;   /* the middle of the sweep; a range, a bandwidth and an offset need it */
  double bandwidth_hz; /* a snapshot is then one bin of a Hann-windowed range FFT */

  /* The transmitter and the receiver of each channel, in wavelengths from the middle of their own
   * group. z is NULL for a line. With all four NULL, the channels are receivers alone. */
  const float *tx_x, *tx_z, *rx_x, *rx_z;
  /* The middle of the transmitters from that of the receivers, along the axes of the positions. */
  float tx_offset_x_m, tx_offset_z_m;

  /* The standard deviations of each antenna's unknown errors, or without transmitters each
   * channel's. */
  float phase_error_deg, gain_error_db;

  const hankelbit_table* table;
} hankelbit_response;

typedef struct hankelbit_target {
  float azimuth_deg, azimuth_std_deg;
  float elevation_deg, elevation_std_deg; /* NaN from a line */
  float amplitude_re, amplitude_im;       /* at position 0, in the unit of the thresholds */
} hankelbit_target;

typedef struct hankelbit_result {
  int n_targets;
  /* By rising azimuth. They belong to the estimator, and last until its next call. */
  const hankelbit_target* targets;
  float noise_std; /* estimated, per complex sample */
  int iterations;  /* evaluations of the likelihood */
} hankelbit_result;

/* Each thread needs its own. */
typedef struct hankelbit_estimator hankelbit_estimator;

/* The only call that allocates. On failure *estimator is NULL, and *problem is a static message
 * that names the cause; on success *problem is NULL. `problem` itself may be NULL.
 * HANKELBIT_OUT_OF_MEMORY needs C++ exceptions: built without them, a full heap calls abort(). */
hankelbit_status hankelbit_create(const hankelbit_setup* setup, hankelbit_estimator** estimator,
                                  const char** problem);

/* The same for an array as it is built. `response` may be NULL, and need not outlive the call. */
hankelbit_status hankelbit_create_with_response(const hankelbit_setup* setup,
                                                const hankelbit_response* response,
                                                hankelbit_estimator** estimator,
                                                const char** problem);

/* Sets the range of the middle of the range bin, for the snapshots that follow. It starts as 0,
 * which is the far field. Any other range must be at least hankelbit_min_range_m(); otherwise this
 * call and those snapshots give HANKELBIT_INVALID_INPUT. */
hankelbit_status hankelbit_set_range_m(hankelbit_estimator* estimator, double range_m);

/* About the array's size. It is infinite without a carrier, and for NULL. */
double hankelbit_min_range_m(const hankelbit_estimator* estimator);

/* Finds the targets of one snapshot. The result depends on no earlier snapshot, and holds no
 * targets if the call failed.
 *
 * bits:       Bit 2k is comparison k's I and bit 2k + 1 its Q, counted from the least significant
 *             bit of the first byte. It is set where the sample was above the threshold.
 * bytes:      The size of `bits`: (comparisons + 3) / 4.
 * thresholds: 2 * comparisons values, I then Q for each comparison. They may lie in flash, or
 *             change with every snapshot. NULL if they are unknown, but uniform over the width.
 * n_targets:  0 to hankelbit_max_targets(), or HANKELBIT_UNKNOWN_COUNT. */
hankelbit_status hankelbit_estimate(hankelbit_estimator* estimator, const uint8_t* bits,
                                    size_t bytes, const float* thresholds, int n_targets,
                                    hankelbit_result* result);

/* Accepts NULL. */
void hankelbit_destroy(hankelbit_estimator* estimator);

/* The set-up's max_targets, or about half the distinct positions if that is less. 0 for NULL. */
int hankelbit_max_targets(const hankelbit_estimator* estimator);

/* The heap that the estimator holds, without the allocator's own share. 0 for NULL. */
size_t hankelbit_workspace_bytes(const hankelbit_estimator* estimator);

/* Such as "ok" or "more_targets", as in Python. */
const char* hankelbit_status_name(hankelbit_status status);

/* A radar, and how to process its frames. `hankelbit header` writes one. A field left at zero takes
 * its default. A frame is (loops, chirps, receivers, samples), and a channel is counted as
 * chirp * receivers + receiver. */
typedef struct hankelbit_radar {
  int loops, chirps, receivers, samples;
  double centre_frequency_hz; /* in the middle of the sampled part of the ramp */
  double slope_hz_per_s, sample_rate_hz, chirp_period_s;
  int real_samples; /* one value a sample, with any offset, in place of I and Q */
  int image_band;   /* the upper half of the beat spectrum is the mixer's image */

  /* Of each chirp and each receiver: in wavelengths at the centre frequency, each group from its
   * own middle. A target toward (u, v) has the phase 2 pi (x u + z v). z is NULL for a line. */
  const double *tx_x, *tx_z, *rx_x, *rx_z;
  const int* transmitter; /* of each chirp, from 0. NULL if each has its own. */
  double grid_x, grid_z;  /* the steps of a grid that holds all channels, or 0 */
  /* Both in rising order. Dead channels are ignored. Angle channels (default all) give angles. */
  const int *dead_channels, *angle_channels;
  int n_dead_channels, n_angle_channels;

  /* Sample n of a channel is multiplied by correction * exp(2 pi j turn n). A correction is a real
   * and an imaginary part. NULL for 1, and for 0. */
  const double *corrections, *correction_turns;
  double range_bias_m; /* what correction_turns subtracts from every range */

  /* Words come chirp after chirp. A chirp's values run [receiver][sample], or [sample][receiver] if
   * they are interleaved, in groups of `lanes` I and then as many Q. A real sample is one word. */
  int lanes; /* 1, 2 or 4; 1 by default */
  int interleaved, q_first;
  int adc_bits; /* 16 by default. Fewer are in the low bits, and get their sign extended. */
  /* Four interleaved lanes hold four receivers. Each active receiver's lane; NULL for 0, 1, ... */
  const int* receiver_lanes;
  int linear_decoder; /* decode one-bit frames linearly, which is faster but noisier */

  double false_alarm;                      /* of a range-Doppler cell; 1e-6 by default */
  double min_snr_db;                       /* 3 by default; below 0 there is no such limit */
  double min_range_m, max_range_m;         /* by default all but the three bins of TX leakage */
  double dynamic_range_db;                 /* within a cell; 20 by default */
  double min_azimuth_deg, max_azimuth_deg; /* a pair that is left at zero is -90 to 90 */
  double min_elevation_deg, max_elevation_deg;
  int no_doppler_compensation, no_unfolding, no_multipath, moving_only;

  /* These size the memory. A frame with more cells or points keeps the strongest. */
  int max_cells;  /* 256 by default */
  int max_points; /* twice max_cells by default */
  int max_paths;  /* in a cell: 1 to 16, and 16 by default */
} hankelbit_radar;

/* The columns of docs/radar.md. Without an elevation, it and z_m are NaN. */
typedef struct hankelbit_point {
  int64_t frame;
  double range_m, velocity_mps, azimuth_deg, x_m, y_m, power_db, azimuth_std_deg, snr_db;
  int32_t range_bin, doppler_bin, converged;
  double elevation_deg, z_m, elevation_std_deg, explained;
  int32_t folds, doubtful;
} hankelbit_point;

typedef struct hankelbit_cloud {
  int n_points;
  /* By rising range. They belong to the processor, and last until its next call. */
  const hankelbit_point* points;
  const char* problem; /* a static message if the call failed, and otherwise NULL */
} hankelbit_cloud;

/* Each thread needs its own. */
typedef struct hankelbit_processor hankelbit_processor;

/* The only call of a processor that allocates. It fails as hankelbit_create does. */
hankelbit_status hankelbit_processor_create(const hankelbit_radar* radar,
                                            hankelbit_processor** processor, const char** problem);

/* How a built radar departs from its ideal antennas. Either field may be NULL. */
typedef struct hankelbit_radar_response {
  /* Two values: the transmitters' middle from the receivers', toward positive azimuths and up.
   * Without them, the processor allows for any likely offset before it trusts a fast target. */
  const double* tx_offset_m;
  /* Range bins of one reflector at rest, for all channels, after the radar's corrections. Their
   * phase grows with the path, as a beat signal's does. A point beyond its angles is doubtful. */
  const hankelbit_table* table;
} hankelbit_radar_response;

/* The same for a radar as it is built. `response` may be NULL, and need not outlive the call. */
hankelbit_status hankelbit_processor_create_with_response(const hankelbit_radar* radar,
                                                          const hankelbit_radar_response* response,
                                                          hankelbit_processor** processor,
                                                          const char** problem);

/* Each of these three finds the points of one frame, and numbers them `frame`. The result depends
 * on no earlier frame, and holds no points if the call failed. */
hankelbit_status hankelbit_process_words(hankelbit_processor* processor, const int16_t* words,
                                         size_t count, int64_t frame, hankelbit_cloud* cloud);

/* values: I then Q of each sample, or each real sample. */
hankelbit_status hankelbit_process_floats(hankelbit_processor* processor, const float* values,
                                          size_t count, int64_t frame, hankelbit_cloud* cloud);

/* bits:            As for hankelbit_estimate, with one comparison a sample.
 * thresholds:      I then Q of each. NULL for zero.
 * threshold_shape: Four sizes: the frame's, or 1 along an axis where thresholds do not change. */
hankelbit_status hankelbit_process_bits(hankelbit_processor* processor, const uint8_t* bits,
                                        size_t bytes, const float* thresholds,
                                        const int* threshold_shape, int64_t frame,
                                        hankelbit_cloud* cloud);

/* The words in a frame. 0 for NULL. */
size_t hankelbit_frame_words(const hankelbit_processor* processor);

/* Accepts NULL. */
void hankelbit_processor_destroy(hankelbit_processor* processor);

/* Many snapshots of one scene, for up to 1024 channels. Use one per thread. It holds samples or
 * signs, but not both. Its calls allocate, but no more for a longer recording. Each `problem` is as
 * in hankelbit_create. */
typedef struct hankelbit_correlator hankelbit_correlator;

/* Takes the antennas, the field of view, max_targets and false_alarm from the set-up. */
hankelbit_status hankelbit_correlator_create(const hankelbit_setup* setup,
                                             hankelbit_correlator** correlator,
                                             const char** problem);

/* Each snapshot is (channels + 3) / 4 bytes, as for hankelbit_estimate with one threshold of zero
 * a channel. Blocks of 4096 snapshots or more are the fastest. */
hankelbit_status hankelbit_correlate_signs(hankelbit_correlator* correlator, const uint8_t* bits,
                                           size_t snapshots, const char** problem);

/* Each snapshot is I then Q of each channel. */
hankelbit_status hankelbit_correlate_samples(hankelbit_correlator* correlator, const float* samples,
                                             size_t snapshots, const char** problem);

/* Writes 2 * channels * channels values: for each i, for each j, the real and the imaginary part of
 * the mean of x[i] conj(x[j]) so far. Signs count as 1 and -1. */
hankelbit_status hankelbit_covariance(const hankelbit_correlator* correlator, double* matrix,
                                      const char** problem);

typedef struct hankelbit_source {
  double azimuth_deg, azimuth_std_deg;
  double elevation_deg, elevation_std_deg; /* NaN from a line */
  double power, power_std; /* on one channel; from signs, as a share of all its power */
} hankelbit_source;

typedef struct hankelbit_sources {
  int n_sources;
  /* By rising azimuth. They belong to the correlator, and last until its next estimate. */
  const hankelbit_source* sources;
  double noise_std;
  const char* problem; /* a static message if the call failed, and otherwise NULL */
} hankelbit_sources;

/* From all snapshots so far. n_targets: 0 to max_targets, or HANKELBIT_UNKNOWN_COUNT. */
hankelbit_status hankelbit_estimate_jointly(hankelbit_correlator* correlator, int n_targets,
                                            hankelbit_sources* result);

/* Accepts NULL. */
void hankelbit_correlator_destroy(hankelbit_correlator* correlator);

#ifdef __cplusplus
}
#endif

#endif
