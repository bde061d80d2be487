import { Download, FileSearch, HardDrive, History, Play, Trash2 } from "lucide-preact";
import type { VNode } from "preact";
import { formatSize } from "../page/format.js";
import { resumeState } from "../page/guests.js";
import { deleteFiles, downloadStored, library } from "../page/library.js";
import { Button, Panel } from "./parts.js";
import { inspectedState } from "./state-dialog.js";

const DATE_STYLE = { dateStyle: "medium", timeStyle: "short" } as const;

export function LibraryPanel({ isMachineOn }: { isMachineOn: boolean }): VNode | null {
  const kept = library.value;
  if (kept && kept.states.length + kept.overlays.size === 0) return null;
  return (
    <Panel title="Kept in this browser" class="library">
      {kept ? (
        <ul class="rows">
          {kept.states.map((file) => (
            <StateRow key={file.name} file={file} isMachineOn={isMachineOn} />
          ))}
          {Array.from(kept.overlays, ([image, layers]) => (
            <OverlaysRow key={image} image={image} layers={layers} isMachineOn={isMachineOn} />
          ))}
        </ul>
      ) : (
        <p class="hint">
          This browser gives the page no storage, as in some private windows and on sites without HTTPS. Machines cannot
          be saved, and what a guest writes to its disks is lost when it ends.
        </p>
      )}
    </Panel>
  );
}

function StateRow({ file, isMachineOn }: { file: File; isMachineOn: boolean }): VNode {
  const { name, size, lastModified } = file;
  const mayResume = (): boolean => !isMachineOn || confirm(`Power this machine off, and resume ${name}?`);
  return (
    <li>
      <History aria-hidden />
      <span class="name">
        <bdi>{name}</bdi>
        <small>
          {formatSize(size)} · {new Date(lastModified).toLocaleString(undefined, DATE_STYLE)}
        </small>
      </span>
      <span class="tools">
        <Button label="Resume" title={`Resume ${name}`} icon={Play} onClick={() => mayResume() && resumeState(file)} />
        <Button
          label="Inspect"
          title={`Inspect ${name}`}
          icon={FileSearch}
          look="compact"
          onClick={() => (inspectedState.value = file)}
        />
        <Button
          label="Download"
          title={`Download ${name}`}
          icon={Download}
          look="compact"
          onClick={() => downloadStored(name)}
        />
        <DeleteButton what={name} files={[file]} />
      </span>
    </li>
  );
}

function OverlaysRow(props: { image: string; layers: readonly File[]; isMachineOn: boolean }): VNode {
  const { image, layers, isMachineOn } = props;
  const what = `the changes to ${image}`;
  const size = formatSize(layers.reduce((sum, layer) => sum + layer.size, 0));
  const count = layers.length === 1 ? "a qcow2 overlay" : `${layers.length} qcow2 overlays`;

  async function downloadAll(): Promise<void> {
    for (const { name } of layers) await downloadStored(name);
  }

  return (
    <li>
      <HardDrive aria-hidden />
      <span class="name">
        <span>
          Changes to <bdi>{image}</bdi>
        </span>
        <small>
          {isMachineOn ? "Power off to download them." : `${size} in ${count}. Add the image again to go on with it.`}
        </small>
      </span>
      <span class="tools">
        <Button
          label="Download"
          title={`Download ${what}`}
          icon={Download}
          look="compact"
          disabled={isMachineOn}
          onClick={downloadAll}
        />
        <DeleteButton what={what} files={layers} warning="Saved states that use them can then not be resumed." />
      </span>
    </li>
  );
}

function DeleteButton(props: { what: string; files: readonly File[]; warning?: string }): VNode {
  const { what, files, warning = "This cannot be undone." } = props;
  const remove = (): unknown => confirm(`Delete ${what}? ${warning}`) && deleteFiles(files);
  return <Button label="Delete" title={`Delete ${what}`} icon={Trash2} look="icon" onClick={remove} />;
}
