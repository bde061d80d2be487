import { useSignal } from "@preact/signals";
import { Disc3, FileSearch, Cpu, HardDrive, History, Layers, Package, Play, Save, Upload, X } from "lucide-preact";
import type { LucideIcon } from "lucide-preact";
import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { formatSize } from "../page/format.js";
import { LINUX_TITLE, resumeState } from "../page/guests.js";
import { startSession } from "../page/session.js";
import { addFiles, removeFile, setRole, tray } from "../page/tray.js";
import type { ChosenFile, FileRole } from "../protocol.js";
import { Button, Panel, withFields } from "./parts.js";
import { inspectedState } from "./state-dialog.js";

const ROLES: Record<FileRole, [label: string, icon: LucideIcon]> = {
  cdrom: ["CD", Disc3],
  disk: ["Hard disk", HardDrive],
  floppy: ["Floppy", Save],
  part: ["Part of a disk", Layers],
  kernel: ["Kernel", Cpu],
  initrd: ["Initrd", Package],
  state: ["Saved state", History],
};
const MEMORY_CHOICES_MIB = [32, 64, 128, 256, 512, 1024, 2048, 3072];

export function OwnFiles({ hasLinux }: { hasLinux: boolean }): VNode {
  const files = tray.value;
  const list = useRef<HTMLUListElement>(null);
  // A file may be dropped anywhere on the page, and its row must not go unnoticed.
  useEffect(() => list.current?.parentElement!.scrollIntoView({ block: "nearest" }), [files.length]);

  function choose({ currentTarget: input }: { currentTarget: HTMLInputElement }): void {
    void addFiles(input.files ?? []);
    input.value = "";
  }

  return (
    <Panel title="Your own files" class="own-files">
      <label class="drop-zone">
        <Upload aria-hidden />
        <span>
          <strong>Drop an ISO, a disk image, a kernel or a saved state</strong>, or <u>choose files</u>
          <small>They are read where they are, and never changed. What the guest writes is kept in this browser.</small>
        </span>
        <input type="file" multiple onChange={choose} />
      </label>
      {files.length > 0 && (
        <>
          <ul class="rows" ref={list}>
            {files.map((chosen) => (
              <FileRow key={chosen.file} {...chosen} />
            ))}
          </ul>
          <LaunchForm files={files} hasLinux={hasLinux} />
        </>
      )}
    </Panel>
  );
}

function FileRow({ file, role }: ChosenFile): VNode {
  const [, Icon] = ROLES[role];
  return (
    <li>
      <Icon aria-hidden />
      <span class="name">
        <bdi>{file.name}</bdi>
        <small>{formatSize(file.size)}</small>
      </span>
      <span class="tools">
        {role === "state" && <Button label="Inspect" icon={FileSearch} onClick={() => (inspectedState.value = file)} />}
        <select
          aria-label={`Use of ${file.name}`}
          value={role}
          onChange={({ currentTarget }) => setRole(file, currentTarget.value as FileRole)}
        >
          {Object.entries(ROLES).map(([value, [label]]) => (
            <option value={value}>{label}</option>
          ))}
        </select>
        <Button label="Remove" title={`Remove ${file.name}`} icon={X} look="icon" onClick={() => removeFile(file)} />
      </span>
    </li>
  );
}

function LaunchForm({ files, hasLinux }: { files: readonly ChosenFile[]; hasLinux: boolean }): VNode {
  const memoryMib = useSignal(512);
  const firstWith = (...roles: FileRole[]): File | undefined =>
    roles.flatMap((role) => files.filter((chosen) => chosen.role === role))[0]?.file;
  const [state, kernel] = [firstWith("state"), firstWith("kernel")];

  if (state) {
    return (
      <form class="launch" onSubmit={withFields(() => resumeState(state))}>
        <p>A saved state brings its own hardware. If that machine had disks, add them too.</p>
        <Button label="Resume" icon={Play} look="primary" />
      </form>
    );
  }

  function start({ boot, commandLine }: Record<string, string>): Promise<void> {
    const launch = { files, memoryMib: memoryMib.value, commandLine };
    if (boot === "linux") return startSession(LINUX_TITLE, { ...launch, boot });
    return startSession(firstWith("kernel", "cdrom", "disk", "floppy")?.name ?? "Machine", {
      ...launch,
      boot: "files",
    });
  }

  return (
    <form class="launch" onSubmit={withFields(start)}>
      {kernel ? (
        <label class="wide">
          Kernel command line
          <input name="commandLine" defaultValue="console=tty0 console=ttyS0" spellcheck={false} autocapitalize="off" />
        </label>
      ) : (
        <label class="wide">
          Boot
          <select name="boot">
            <option value="files">From these disks, with SeaBIOS</option>
            {hasLinux && <option value="linux">{LINUX_TITLE}, with these disks attached</option>}
          </select>
        </label>
      )}
      <label>
        Memory
        <select value={memoryMib} onChange={({ currentTarget }) => (memoryMib.value = Number(currentTarget.value))}>
          {MEMORY_CHOICES_MIB.map((mib) => (
            <option value={mib}>{formatSize(mib * 2 ** 20)}</option>
          ))}
        </select>
      </label>
      <Button label="Start" icon={Play} look="primary" />
    </form>
  );
}
