import { XENSTORE } from "../abi/constants.js";

export interface StoreNode {
  readonly path: string;
  readonly value: Uint8Array;
}

/** Every node but the root, each after its parent. A change makes a new list, so a transaction can keep the old one. */
export type Tree = readonly StoreNode[];

const EMPTY = new Uint8Array();

export function isValidPath(path: string): boolean {
  return path === "/" || (path.length <= XENSTORE.ABS_PATH_MAX && /^(\/[\w@-]+)+$/.test(path));
}

/** Whether `path` is `root` or lies below it. */
export function isWithin(path: string, root: string): boolean {
  return root === "/" || path === root || (path.startsWith(root) && path[root.length] === "/");
}

export function parentOf(path: string): string {
  return path.slice(0, path.lastIndexOf("/")) || "/";
}

export function valueAt(tree: Tree, path: string): Uint8Array | undefined {
  return path === "/" ? EMPTY : tree.find((node) => node.path === path)?.value;
}

export function childrenOf(tree: Tree, path: string): string[] {
  const children = tree.filter((node) => parentOf(node.path) === path);
  return children.map((node) => node.path.slice(node.path.lastIndexOf("/") + 1));
}

export function withNode(tree: Tree, path: string, value: Uint8Array = EMPTY): StoreNode[] {
  const paths = new Set(tree.map((node) => node.path));
  if (paths.has(path)) return tree.map((node) => (node.path === path ? { path, value } : node));
  const added: StoreNode[] = [];
  for (let at = path; at !== "/" && !paths.has(at); at = parentOf(at))
    added.unshift({ path: at, value: at === path ? value : EMPTY });
  return [...tree, ...added];
}

export function withoutNode(tree: Tree, path: string): StoreNode[] {
  return tree.filter((node) => !isWithin(node.path, path));
}
