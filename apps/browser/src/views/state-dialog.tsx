import { signal, useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { useEffect, useMemo } from "preact/hooks";
import { formatCount, formatSize } from "../page/format.js";
import { messageOf } from "../page/notices.js";
import { startWorker } from "../page/worker.js";
import type { StateContents } from "../protocol.js";
import { Dialog } from "./parts.js";

/** Far more than any machine has, and few enough to draw. */
const MAX_UNIT_ROWS = 1000;

/** Set it to show what a saved state holds. */
export const inspectedState = signal<File>();

export function StateDialog(): VNode | null {
  const file = inspectedState.value;
  if (!file) return null;
  return (
    <Dialog title={file.name} onClose={() => (inspectedState.value = undefined)}>
      <StateReport file={file} />
    </Dialog>
  );
}

function StateReport({ file }: { file: File }): VNode {
  const outcome = useSignal<StateContents | string>();
  useEffect(() => {
    const { api, failure, terminate } = startWorker();
    void Promise.race([api.describeState(file), failure])
      .catch(messageOf)
      .then((result) => (outcome.value = result))
      .finally(terminate);
    return terminate;
  }, [file]);

  const contents = outcome.value;
  if (contents === undefined) return <progress aria-label="Checking the file" />;
  if (typeof contents === "string")
    return (
      <p class="problem" role="alert">
        {contents}
      </p>
    );
  const { header, size, screenshot } = contents;
  const { build } = header;
  const release = build ? ` ${build.major}.${build.minor}.${build.build}` : "";
  const units = sumPasses(contents.units);
  return (
    <div class="state-report">
      <div>
        {screenshot ? <Picture contents={screenshot} /> : <p class="no-picture">It holds no screenshot.</p>}
        <dl>
          <dt>Written by</dt>
          <dd>{header.writtenByVirtualBox ? `VirtualBox${release}` : "@vm"}</dd>
          <dt>Format</dt>
          <dd>{header.live ? `${header.format}, saved while running` : header.format}</dd>
          <dt>File</dt>
          <dd>{formatSize(size)}, checked and sound</dd>
          <dt>Units</dt>
          <dd>
            {formatCount(units.length)}, with {formatSize(units.reduce((sum, { length }) => sum + length, 0))} unpacked
          </dd>
        </dl>
      </div>
      <UnitTable units={units} />
    </div>
  );
}

function Picture({ contents }: { contents: Blob }): VNode {
  const url = useMemo(() => URL.createObjectURL(contents), [contents]);
  useEffect(() => () => URL.revokeObjectURL(url), [url]);
  return <img src={url} alt="The machine's screen when it was saved" />;
}

type Units = StateContents["units"];

/** A live save stores a unit once for each pass. The largest unit comes first. */
function sumPasses(passes: Units): Units {
  const units = new Map<string, Units[number]>();
  for (const pass of passes) {
    const key = `${pass.instance} ${pass.name}`;
    units.set(key, { ...pass, length: pass.length + (units.get(key)?.length ?? 0) });
  }
  return [...units.values()].sort((a, b) => b.length - a.length);
}

function UnitTable({ units }: { units: Units }): VNode {
  return (
    <div class="units" tabIndex={0} role="group" aria-label="Units">
      <table>
        {units.length > MAX_UNIT_ROWS && <caption>The {formatCount(MAX_UNIT_ROWS)} largest</caption>}
        <thead>
          <tr>
            <th>Unit</th>
            <th>Instance</th>
            <th>Version</th>
            <th>Bytes</th>
          </tr>
        </thead>
        <tbody>
          {units.slice(0, MAX_UNIT_ROWS).map(({ name, instance, version, length }) => (
            <tr>
              <td>{name}</td>
              <td>{instance}</td>
              <td>{version}</td>
              <td>{formatCount(length)}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
