/** `linux64` is Linux 6.12 for amd64. `linux32` is Linux 6.1 for i686. */
export type LinuxGuestName = "linux64" | "linux32";

/** What a guest takes from Debian. A change here gives the cached guest a new name. */
export interface Recipe {
  architecture: string;
  /** The metapackage that depends on the current kernel. */
  kernelPackage: string;
  packages: string[];
  /** The paths to keep from those packages. One that ends in `*` is a prefix. */
  files: string[];
  /** Kernel modules. Those that they depend on come too. */
  modules: string[];
}

export const debianRelease = "bookworm";

const packages = ["busybox-static", "alsa-utils", "libasound2", "libasound2-data", "libc6"];

function filesFor(triplet: string, loader: string): string[] {
  return [
    "bin/busybox",
    ...["aplay", "arecord", "amixer"].map((program) => `usr/bin/${program}`),
    ...["alsa.conf", "cards/*", "pcm/*", "ctl/*"].map((name) => `usr/share/alsa/${name}`),
    `usr/lib/${triplet}/libasound.so.*`,
    ...["ld-linux*", "libc.so.6", "libm.so.6"].map((library) => `lib/${triplet}/${library}`),
    loader,
  ];
}

export const recipes: Record<LinuxGuestName, Recipe> = {
  linux64: {
    architecture: "amd64",
    kernelPackage: "linux-image-6.12-amd64",
    packages,
    files: filesFor("x86_64-linux-gnu", "lib64/ld-linux-x86-64.so.2"),
    modules: [
      ...["virtio_snd", "snd_hda_intel", "snd_hda_codec_generic", "snd_intel8x0", "snd_xen_front", "pcspkr"],
      ...["virtio_blk", "virtio_net", "virtio_mmio", "virtio_balloon", "virtio_rng", "virtio_input"],
      ...["ata_piix", "ahci", "floppy", "sd_mod", "sr_mod"],
      ...["isofs", "ext4", "crc32c_generic", "crc32c_intel", "vfat", "nls_cp437", "nls_ascii"],
      ...["vboxguest", "vboxsf", "e1000", "bochs", "evdev", "psmouse", "button", "kvm_amd"],
    ],
  },
  linux32: {
    architecture: "i386",
    kernelPackage: "linux-image-686",
    packages,
    files: filesFor("i386-linux-gnu", "lib/ld-linux.so.2"),
    modules: ["snd_sb16", "ata_piix", "sd_mod", "crct10dif_generic"],
  },
};

export function keepsFile({ files }: Recipe, path: string): boolean {
  return files.some((file) => (file.endsWith("*") ? path.startsWith(file.slice(0, -1)) : path === file));
}
