import type { Machine, Snapshot } from "@vm/main";
import { keyed, type Row } from "./rows.js";

/** `node` is the path from the root, as in `-1-2` for the second child of its first child. */
function subtreeRows(snapshot: Snapshot, currentId: string | undefined, node: string, indent: string): Row[] {
  const { id, name, description } = snapshot;
  const rows = [
    keyed(`SnapshotName${node}`, name),
    keyed(`SnapshotUUID${node}`, id),
    { human: `${indent}Name: ${name} (UUID: ${id})${id === currentId ? " *" : ""}` },
  ];
  if (description) {
    rows.push(keyed(`SnapshotDescription${node}`, description), { human: `${indent}Description:\n${description}` });
  }
  if (id === currentId) {
    rows.push(
      keyed("CurrentSnapshotName", name),
      keyed("CurrentSnapshotUUID", id),
      keyed("CurrentSnapshotNode", `SnapshotName${node}`),
    );
  }
  const below = snapshot.children.flatMap((child, index) =>
    subtreeRows(child, currentId, `${node}-${index + 1}`, `${indent}   `),
  );
  return [...rows, ...below];
}

export function snapshotRows({ rootSnapshot, currentSnapshot }: Machine): Row[] {
  return rootSnapshot ? subtreeRows(rootSnapshot, currentSnapshot?.id, "", "   ") : [];
}
