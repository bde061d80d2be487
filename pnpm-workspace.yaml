packages:
  - packages/*
  - apps/*

onlyBuiltDependencies:
  - esbuild

catalog:
  commander: ^14.0.0
  crc-32: ^1.2.2
  fflate: ^0.8.2
  zod: ^4.1.0
