import type { Node } from "./region.js";

/** Nodes that can all reach each other. The first element is its head, the only target of a backward edge. */
export interface Loop {
  readonly head: Node;
  readonly elements: readonly Element[];
}

export type Element = Node | Loop;

export function isLoop(element: Element): element is Loop {
  return "head" in element;
}

/**
 * Orders nodes so that every edge goes forwards, or back to the head of a loop around it. That is the shape that
 * WebAssembly's blocks and loops can express. It is Bourdoncle's weak topological order: Tarjan's strongly connected
 * components, applied again inside each one with its head taken out.
 */
export function nestLoops(nodes: readonly Node[]): Element[] {
  const unplaced = new Set(nodes);
  const depths = new Map<Node, number>();
  const stack: Node[] = [];
  const reversed: Element[] = [];

  /** Returns the lowest depth on the stack that the node can reach. */
  const visit = (node: Node): number => {
    const depth = stack.push(node);
    depths.set(node, depth);
    let lowest = Infinity;
    // The successor that is visited last is placed first, and the first one is the next block in memory.
    for (const successor of node.successors.toReversed()) {
      if (unplaced.has(successor)) lowest = Math.min(lowest, depths.get(successor) ?? visit(successor));
    }
    if (lowest < depth) return lowest;
    const members = stack.splice(depth - 1);
    for (const member of members) unplaced.delete(member);
    reversed.push(lowest === depth ? { head: node, elements: [node, ...nestLoops(members.slice(1))] } : node);
    return Infinity;
  };

  for (const node of nodes) if (unplaced.has(node)) visit(node);
  return reversed.reverse();
}
