/* Reads a capture, and prints its points as `hankelbit process` does. The capture holds a DCA1000's
 * words, or one-bit frames as docs/files.md describes them. The machine must be little-endian. */
#include <hankelbit/hankelbit.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include RADAR /* from `hankelbit header`; defines `radar` */

#ifdef radar_response /* the board states its offset, or comes with a steering table */
#define RESPONSE (&radar_response)
#else
#define RESPONSE NULL
#endif

static int fail(const char* cause) {
  fprintf(stderr, "%s\n", cause);
  return 1;
}

static int print_points(hankelbit_status status, const hankelbit_cloud* cloud) {
  if (status < HANKELBIT_OK) return fail(cloud->problem);
  if (status == HANKELBIT_MORE_TARGETS) fprintf(stderr, "only the strongest points were kept\n");
  for (int k = 0; k < cloud->n_points; ++k) {
    const hankelbit_point* p = &cloud->points[k];
    printf("%ld,%.7g,%.7g,%.7g,%.7g,%.7g,%.7g,%.7g,%.7g,", (long)p->frame, p->range_m,
           p->velocity_mps, p->azimuth_deg, p->x_m, p->y_m, p->power_db, p->azimuth_std_deg,
           p->snr_db);
    printf("%d,%d,%d,%.7g,%.7g,%.7g,%.7g,%d,%d\n", (int)p->range_bin, (int)p->doppler_bin,
           (int)p->converged, p->elevation_deg, p->z_m, p->elevation_std_deg, p->explained,
           (int)p->folds, (int)p->doubtful);
  }
  return 0;
}

static int has_more(FILE* file) { return ungetc(fgetc(file), file) != EOF; }

static int process_words(hankelbit_processor* processor, FILE* file) {
  const size_t count = hankelbit_frame_words(processor);
  int16_t* words = malloc(count * sizeof *words);
  int failed = words == NULL && fail("out of memory");
  for (int64_t frame = 0; !failed && has_more(file); ++frame) {
    hankelbit_cloud cloud;
    const size_t read = fread(words, sizeof *words, count, file);
    const hankelbit_status status = hankelbit_process_words(processor, words, read, frame, &cloud);
    failed = print_points(status, &cloud);
  }
  free(words);
  return failed;
}

/* Reads a frame's thresholds, unless it keeps those of the frame before. Returns the problem. */
static const char* read_thresholds(FILE* file, const uint32_t* frame_shape, int* shape,
                                   float** thresholds) {
  struct {
    char mark[4];
    uint32_t sides[4];
  } head;
  size_t count = 2;
  if (fread(&head, sizeof head, 1, file) != 1 || memcmp(head.mark, "BITS", 4) != 0) {
    return "a frame does not start with BITS";
  }
  if (head.sides[0] == 0) return *thresholds == NULL ? "the first frame has no thresholds" : NULL;
  for (int axis = 0; axis < 4; ++axis) {
    if (head.sides[axis] != 1 && head.sides[axis] != frame_shape[axis])
      return "the thresholds do not fit the frame";
    count *= head.sides[axis];
    shape[axis] = (int)head.sides[axis];
  }
  free(*thresholds);
  if ((*thresholds = malloc(count * sizeof **thresholds)) == NULL) return "out of memory";
  return fread(*thresholds, sizeof **thresholds, count, file) == count ? NULL
                                                                       : "a frame is cut short";
}

static int process_bits(hankelbit_processor* processor, FILE* file) {
  const uint32_t expected[5] = {1, radar.loops, radar.chirps, radar.receivers, radar.samples};
  uint32_t header[5];
  if (fread(header, sizeof header, 1, file) != 1 || memcmp(header, expected, sizeof header) != 0) {
    return fail("the file's version or shape is not this radar's");
  }
  const size_t bytes =
      ((size_t)radar.loops * radar.chirps * radar.receivers * radar.samples + 3) / 4;
  uint8_t* bits = malloc(bytes);
  float* thresholds = NULL;
  int shape[4], failed = bits == NULL && fail("out of memory");
  for (int64_t frame = 0; !failed && has_more(file); ++frame) {
    hankelbit_cloud cloud;
    const char* problem = read_thresholds(file, header + 1, shape, &thresholds);
    if ((failed = problem != NULL && fail(problem))) break;
    const size_t read = fread(bits, 1, bytes, file);
    const hankelbit_status status =
        hankelbit_process_bits(processor, bits, read, thresholds, shape, frame, &cloud);
    failed = print_points(status, &cloud);
  }
  free(bits);
  free(thresholds);
  return failed;
}

int main(int argc, char** argv) {
  FILE* file = fopen(argc > 1 ? argv[1] : "capture.bin", "rb");
  if (file == NULL) return fail("cannot open the capture; give its name");

  hankelbit_processor* processor;
  const char* problem;
  if (hankelbit_processor_create_with_response(&radar, RESPONSE, &processor, &problem) !=
      HANKELBIT_OK) {
    fclose(file);
    return fail(problem);
  }
  puts(
      "frame,range_m,velocity_mps,azimuth_deg,x_m,y_m,power_db,azimuth_std_deg,snr_db,range_bin,"
      "doppler_bin,converged,elevation_deg,z_m,elevation_std_deg,explained,folds,doubtful");
  char mark[16];
  const int one_bit = fread(mark, 16, 1, file) == 1 && memcmp(mark, "HANKELBIT FRAMES", 16) == 0;
  if (!one_bit) rewind(file);
  const int failed = one_bit ? process_bits(processor, file) : process_words(processor, file);
  hankelbit_processor_destroy(processor);
  fclose(file);
  return failed;
}
