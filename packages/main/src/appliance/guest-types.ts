import { GUEST_OS_TYPES } from "../settings/os-types.js";

/** The values of CIM_OperatingSystem's OSType. Of several for one guest type, the first is written. */
const CIM_TYPES: readonly (readonly [id: number, osTypeId: string])[] = [
  [1, "Other"],
  [102, "Other_64"],
  [36, "Linux"],
  [101, "Linux_64"],
  [97, "Linux24"],
  [98, "Linux24_64"],
  [99, "Linux26"],
  [100, "Linux26_64"],
  [79, "RedHat"],
  [80, "RedHat_64"],
  [106, "RedHat"],
  [107, "RedHat_64"],
  [82, "OpenSUSE"],
  [83, "OpenSUSE_64"],
  [84, "SUSE_LE"],
  [85, "SUSE_LE_64"],
  [93, "Ubuntu"],
  [94, "Ubuntu_64"],
  [95, "Debian"],
  [96, "Debian_64"],
  [108, "Oracle"],
  [109, "Oracle_64"],
  [42, "FreeBSD"],
  [78, "FreeBSD_64"],
  [43, "NetBSD"],
  [65, "OpenBSD"],
  [29, "Solaris"],
  [81, "Solaris_64"],
  [12, "OS2"],
  [14, "DOS"],
  [15, "Windows31"],
  [16, "Windows95"],
  [17, "Windows98"],
  [18, "WindowsNT4"],
  [58, "Windows2000"],
  [63, "WindowsMe"],
  [67, "WindowsXP"],
  [71, "WindowsXP_64"],
  [69, "Windows2003"],
  [70, "Windows2003_64"],
  [73, "WindowsVista"],
  [74, "WindowsVista_64"],
  [76, "Windows2008"],
  [77, "Windows2008_64"],
  [103, "Windows2008_64"],
  [105, "Windows7"],
];

/** The first of the names that VirtualBox knows, or else by the CIM value. An unknown guest may well be 64-bit. */
export function guestTypeOf(names: readonly (string | undefined)[], cimId: number): string {
  const known = names.find((name) => GUEST_OS_TYPES.some(({ id }) => id === name));
  return known ?? (cimId > 1 ? CIM_TYPES.find(([id]) => id === cimId)?.[1] : undefined) ?? "Other_64";
}

/** The nearest that CIM has: `Debian12_64` is `Debian_64`, and `Gentoo` is `Linux`. */
export function cimTypeOf(osTypeId: string): { id: number; description: string } {
  const bits = osTypeId.endsWith("_64") ? "_64" : "";
  const family = GUEST_OS_TYPES.find(({ id }) => id === osTypeId)?.familyId;
  const names = [osTypeId, /^[a-z]*/i.exec(osTypeId)?.[0] + bits, family + bits, `Other${bits}`];
  const [id, description] = names.flatMap((name) => CIM_TYPES.filter(([, type]) => type === name))[0];
  return { id, description };
}
