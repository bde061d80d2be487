/* The peer of bench/ssm.bench.ts: the least work that saves and loads pages as .sav records, on liblzf and zlib.
 *
 *   ssm-peer PAGES OUTPUT
 *
 * It saves the file PAGES to OUTPUT, loads that back into new memory, and prints the CPU seconds of each. */
#include <lzf.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#include <zlib.h>

enum { PAGE = 4096, MAX_PACKED = 3840, HEADER = 4, FILE_BUFFER = 1 << 20 };
enum { RAW = 0x92, LZF = 0x93, ZEROS = 0x94 };

static void require(int holds, const char *what) {
  if (holds) return;
  fprintf(stderr, "ssm-peer: cannot %s\n", what);
  exit(1);
}

static FILE *open_buffered(const char *path, const char *mode) {
  static char buffer[FILE_BUFFER];
  FILE *file = fopen(path, mode);
  require(file && setvbuf(file, buffer, _IOFBF, sizeof buffer) == 0, "open a file");
  return file;
}

static uLong save(const uint8_t *memory, size_t size, const char *path) {
  static const uint8_t zeros[PAGE];
  uint8_t record[HEADER + PAGE] = {0};
  uLong crc = 0;
  FILE *file = open_buffered(path, "wb");
  for (const uint8_t *page = memory; page < memory + size; page += PAGE) {
    unsigned length = 0;
    if (memcmp(page, zeros, PAGE) == 0) {
      record[0] = ZEROS;
    } else if ((length = lzf_compress(page, PAGE, record + HEADER, MAX_PACKED))) {
      record[0] = LZF;
    } else {
      record[0] = RAW;
      memcpy(record + HEADER, page, length = PAGE);
    }
    record[1] = length & 0xff;
    record[2] = length >> 8;
    crc = crc32(crc, record, HEADER + length);
    require(fwrite(record, HEADER + length, 1, file) == 1, "write");
  }
  require(fflush(file) == 0 && fsync(fileno(file)) == 0 && fclose(file) == 0, "write");
  return crc;
}

static uLong load(uint8_t *memory, size_t size, const char *path) {
  uint8_t header[HEADER], packed[PAGE];
  uLong crc = 0;
  FILE *file = open_buffered(path, "rb");
  for (uint8_t *page = memory; page < memory + size; page += PAGE) {
    require(fread(header, HEADER, 1, file) == 1, "read");
    unsigned length = header[1] | header[2] << 8;
    uint8_t *target = header[0] == RAW ? page : packed;
    require(length <= PAGE && fread(target, 1, length, file) == length, "read");
    crc = crc32(crc32(crc, header, HEADER), target, length);
    if (header[0] == LZF) require(lzf_decompress(packed, length, page, PAGE) == PAGE, "expand a page");
  }
  fclose(file);
  return crc;
}

int main(int argc, char **argv) {
  require(argc == 3, "run without PAGES and OUTPUT");
  FILE *pages = open_buffered(argv[1], "rb");
  fseek(pages, 0, SEEK_END);
  size_t size = ftell(pages);
  rewind(pages);
  uint8_t *original = malloc(size), *loaded = calloc(size, 1);
  require(original && loaded && fread(original, size, 1, pages) == 1, "read the pages");
  fclose(pages);

  clock_t start = clock();
  uLong saved_crc = save(original, size, argv[2]);
  clock_t middle = clock();
  uLong loaded_crc = load(loaded, size, argv[2]);
  clock_t end = clock();

  require(saved_crc == loaded_crc && memcmp(original, loaded, size) == 0, "load what was saved");
  printf("%f %f\n", (double)(middle - start) / CLOCKS_PER_SEC, (double)(end - middle) / CLOCKS_PER_SEC);
  return 0;
}
