packages:
  - packages/*
  - apps/*

# Tests, benchmarks and scripts may import any workspace package. The root package.json cannot list them, because npm
# reads that file and knows no "workspace:" versions.
publicHoistPattern:
  - "@vm/*"

onlyBuiltDependencies:
  - esbuild

catalog:
  commander: ^14.0.0
  crc-32: ^1.2.2
  fflate: ^0.8.2
  zod: ^4.1.0
