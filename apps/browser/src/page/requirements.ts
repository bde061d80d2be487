/** A module with one function, which returns `i8x16.splat(0)`. */
const SIMD_PROBE = Uint8Array.of(
  ...[0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
  ...[1, 5, 1, 0x60, 0, 1, 0x7b],
  ...[3, 2, 1, 0],
  ...[10, 8, 1, 6, 0, 0x41, 0, 0xfd, 0x0f, 0x0b],
);

/** What no machine can run without, and this browser lacks. Sound and storage are missed only when they are used. */
export function missingFeatures(): string[] {
  const hasWebAssembly = typeof WebAssembly === "object";
  const features = {
    WebAssembly: hasWebAssembly,
    "WebAssembly SIMD": !hasWebAssembly || WebAssembly.validate(SIMD_PROBE),
    "Web Workers": typeof Worker === "function",
    "Compression Streams": typeof DecompressionStream === "function",
  };
  return Object.entries(features).flatMap(([name, isPresent]) => (isPresent ? [] : name));
}
