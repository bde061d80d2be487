import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { readManifest, repositoryRoot } from "../workspace.js";
import type { Guests } from "./guests.js";

const DEBIAN_SOURCES = "https://packages.debian.org/source/bookworm";
/** Where Debian and its relatives keep the texts. A build elsewhere gives their addresses. */
const COMMON_LICENCES = "/usr/share/common-licenses";
const GNU_LICENCES = { "GPL-2": "gpl-2.0", "LGPL-2.1": "lgpl-2.1", "LGPL-3": "lgpl-3.0", "GPL-3": "gpl-3.0" };

const section = (title: string, text: string): string => `${title}\n${"=".repeat(title.length)}\n\n${text.trim()}\n`;

/** The text of licences.txt: ours, the guests', and that of each npm package among `bundledFiles`. */
export function describeLicences(guests: Guests, bundledFiles: readonly string[]): string {
  const folders = bundledFiles.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []);
  const hasGuests = guests.linux !== undefined || guests.bios !== undefined;
  return [
    section("@vm and its demo guest", readFileSync(join(repositoryRoot, "LICENSE"), "utf8")),
    ...(hasGuests ? [describeGuests(guests)] : []),
    ...[...new Set(folders)].sort().map((folder) => describePackage(join(repositoryRoot, folder))),
    ...(hasGuests ? Object.entries(GNU_LICENCES).map(describeGnuLicence) : []),
  ].join("\n\n");
}

function describeGuests({ linux, bios }: Guests): string {
  const programs = [
    ...(linux
      ? [
          [`Linux ${kernelVersion(linux[0])}`, "GPL-2", "linux-6.12"],
          ["BusyBox", "GPL-2", "busybox"],
          ["The ALSA utilities", "GPL-2", "alsa-utils"],
          ["The ALSA library", "LGPL-2.1", "alsa-lib"],
          ["The GNU C library", "LGPL-2.1", "glibc"],
        ]
      : []),
    ...(bios ? [["SeaBIOS and its VGA BIOS", "LGPL-3", "seabios"]] : []),
  ];
  const lines = programs.map(([name, licence, source]) => `${name}\n  ${licence}, ${DEBIAN_SOURCES}/${source}`);
  const preface = "These programs are unmodified, and not part of @vm. Debian has their sources and copyright notices.";
  return section("The files in guests/", `${preface}\n\n${lines.join("\n")}`);
}

/** The x86 boot protocol: the word at 0x20E, plus 0x200, is where the text is. */
function kernelVersion(kernel: Buffer): string {
  const start = kernel.readUInt16LE(0x20e) + 0x200;
  const text = kernel.toString("latin1", start, kernel.indexOf(0, start));
  return /Debian \S+/.exec(text)?.[0].replace(/.*/, "($&)") ?? text;
}

function describePackage(folder: string): string {
  const { name, version, license } = readManifest(folder) as { name: string; version: string; license?: string };
  const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
  return section(`${name} ${version}`, file ? readFileSync(join(folder, file), "utf8") : `Under ${license}.`);
}

function describeGnuLicence([name, page]: [string, string]): string {
  const path = join(COMMON_LICENCES, name);
  return section(name, existsSync(path) ? readFileSync(path, "utf8") : `https://www.gnu.org/licenses/${page}.html`);
}
