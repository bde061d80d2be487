import type { MachineSettings } from "../api/settings.js";
import type { GuestOSType } from "../api/virtual-box.js";
import { fail } from "../errors.js";

/** The id, the description, the MiB of RAM, and whether it comes in 32 bits, in 64, or in both. */
type Row = readonly [id: string, description: string, ram: number, bits?: 32 | 64];

const UBUNTU_RELEASES = {
  "10_LTS": "10.04 LTS (Lucid Lynx)",
  "12_LTS": "12.04 LTS (Precise Pangolin)",
  "14_LTS": "14.04 LTS (Trusty Tahr)",
  "16_LTS": "16.04 LTS (Xenial Xerus)",
  "18_LTS": "18.04 LTS (Bionic Beaver)",
  "20_LTS": "20.04 LTS (Focal Fossa)",
  "22_LTS": "22.04 LTS (Jammy Jellyfish)",
  "24_LTS": "24.04 LTS (Noble Numbat)",
};
const DEBIAN_RELEASES = { 7: "Wheezy", 8: "Jessie", 9: "Stretch", 10: "Buster", 11: "Bullseye", 12: "Bookworm" };

const releases = (id: string, description: string, numbers: number[]): Row[] =>
  numbers.map((number) => [`${id}${number}`, `${description} ${number}.x`, 2048, number > 6 ? 64 : undefined]);

const FAMILIES: readonly (readonly [id: string, description: string, rows: readonly Row[]])[] = [
  [
    "Other",
    "Other",
    [
      ["Other", "Other/Unknown", 64],
      ["DOS", "DOS", 32, 32],
      ["Netware", "Netware", 512, 32],
      ["L4", "L4", 64, 32],
      ["QNX", "QNX", 512, 32],
    ],
  ],
  [
    "Windows",
    "Microsoft Windows",
    [
      ["Windows31", "Windows 3.1", 32, 32],
      ["Windows95", "Windows 95", 64, 32],
      ["Windows98", "Windows 98", 64, 32],
      ["WindowsMe", "Windows ME", 128, 32],
      ["WindowsNT3x", "Windows NT 3.x", 64, 32],
      ["WindowsNT4", "Windows NT 4", 128, 32],
      ["Windows2000", "Windows 2000", 168, 32],
      ["WindowsXP", "Windows XP", 192],
      ["Windows2003", "Windows 2003", 512],
      ["WindowsVista", "Windows Vista", 512],
      ["Windows2008", "Windows 2008", 1024],
      ["Windows7", "Windows 7", 1024],
      ["Windows8", "Windows 8", 1024],
      ["Windows81", "Windows 8.1", 1024],
      ["Windows10", "Windows 10", 2048],
      ["Windows11", "Windows 11", 4096, 64],
      ...[2012, 2016, 2019, 2022].map((year): Row => [`Windows${year}`, `Windows ${year}`, 2048, 64]),
      ["WindowsNT", "Other Windows", 512],
    ],
  ],
  [
    "Linux",
    "Linux",
    [
      ["Linux22", "Linux 2.2", 64, 32],
      ["Linux24", "Linux 2.4", 128],
      ["Linux26", "Linux 2.6 / 3.x / 4.x / 5.x", 1024],
      ["ArchLinux", "Arch Linux", 1024],
      ["Debian", "Debian", 2048],
      ...Object.entries(DEBIAN_RELEASES).map(([id, name]): Row => [`Debian${id}`, `Debian ${id} ${name}`, 2048]),
      ["Fedora", "Fedora", 2048],
      ["Gentoo", "Gentoo", 1024],
      ["Mandriva", "Mandriva", 1024],
      ["Mageia", "Mageia", 2048],
      ["Oracle", "Oracle Linux", 2048],
      ...releases("Oracle", "Oracle Linux", [5, 6, 7, 8, 9]),
      ["RedHat", "Red Hat", 2048],
      ...releases("RedHat", "Red Hat", [5, 6, 7, 8, 9]),
      ["OpenSUSE", "openSUSE", 1024],
      ["OpenSUSE_Leap", "openSUSE Leap", 2048, 64],
      ["OpenSUSE_Tumbleweed", "openSUSE Tumbleweed", 2048],
      ["SUSE_LE", "SUSE Linux Enterprise", 2048],
      ["Turbolinux", "Turbolinux", 384],
      ["Ubuntu", "Ubuntu", 2048],
      ...Object.entries(UBUNTU_RELEASES).map(([id, name]): Row => [
        `Ubuntu${id}`,
        `Ubuntu ${name}`,
        2048,
        id > "19" ? 64 : undefined,
      ]),
      ["Lubuntu", "Lubuntu", 1024],
      ["Xubuntu", "Xubuntu", 1024],
      ["Xandros", "Xandros", 1024],
      ["Linux", "Other Linux", 512],
    ],
  ],
  [
    "Solaris",
    "Solaris",
    [
      ["Solaris", "Oracle Solaris 10 5/09 and earlier", 1024],
      ["OpenSolaris", "OpenSolaris / Illumos / OpenIndiana", 1024],
      ["Solaris11", "Oracle Solaris 11", 4096, 64],
    ],
  ],
  [
    "BSD",
    "BSD",
    [
      ["FreeBSD", "FreeBSD", 1024],
      ["OpenBSD", "OpenBSD", 1024],
      ["NetBSD", "NetBSD", 1024],
    ],
  ],
  [
    "OS2",
    "IBM OS/2",
    [
      ["OS2Warp3", "OS/2 Warp 3", 48, 32],
      ["OS2Warp4", "OS/2 Warp 4", 64, 32],
      ["OS2Warp45", "OS/2 Warp 4.5", 128, 32],
      ["OS2", "Other OS/2", 96, 32],
    ],
  ],
  ["MacOS", "Mac OS X", [["MacOS", "Mac OS X", 2048]]],
];

export const GUEST_OS_TYPES: readonly GuestOSType[] = FAMILIES.flatMap(([familyId, familyDescription, rows]) =>
  rows.flatMap(([id, name, recommendedRam, bits]) =>
    (bits ? [bits] : [32, 64]).map((width) => ({
      id: width === 64 ? `${id}_64` : id,
      description: bits === 32 || (id === "Other" && width === 32) ? name : `${name} (${width}-bit)`,
      familyId,
      familyDescription,
      is64Bit: width === 64,
      recommendedRam,
    })),
  ),
);

export function findOsType(id: string): GuestOSType {
  const found = GUEST_OS_TYPES.find((type) => type.id.toLowerCase() === String(id).toLowerCase());
  return found ?? fail("E_INVALIDARG", `Guest OS type '${id}' is invalid. "list ostypes" names the known ones.`);
}

/** What a new machine has beyond a file's defaults. */
export function applyOsDefaults(settings: MachineSettings, { id, is64Bit }: GuestOSType): void {
  settings.osTypeId = id;
  settings.cpuProperties.longMode = is64Bit;
  settings.biosSettings.ioApicEnabled = is64Bit;
  Object.assign(settings.networkAdapters[0], { enabled: true, attachmentType: "NAT" });
  for (const adapter of settings.networkAdapters) adapter.adapterType = "I82540EM";
}
