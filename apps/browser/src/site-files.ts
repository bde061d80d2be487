// What the build puts in the folder guests/ of the site. The build, the page and the Worker all read this.

/** `initrd.bin` is gzipped. Under a name in .gz, some hosts would have the browser unpack it, and others not. */
export const GUEST_FILES = {
  linux: ["vmlinuz.bin", "initrd.bin"],
  bios: ["bios.bin", "vgabios.bin"],
} as const;

export const GUEST_INDEX = "index.json";

/** The files' sizes in bytes. What the build could not fetch is absent. */
export type GuestIndex = Partial<Record<keyof typeof GUEST_FILES, readonly number[]>>;

/** The script in the initrd that loads drivers and opens the shells. */
export const LINUX_JOB = "browser";

export async function fetchGuestIndex(): Promise<GuestIndex> {
  const response = await fetch(`guests/${GUEST_INDEX}`, { cache: "no-cache" });
  if (!response.ok) throw new Error(`The site answered ${response.status} for its list of guests. Reload the page.`);
  return (await response.json()) as GuestIndex;
}
