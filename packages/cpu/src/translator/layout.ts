import { isLoop, nestLoops, type Element, type Loop } from "./loop-nest.js";
import type { Node, Region } from "./region.js";

export interface Placement {
  /** The loops around the node, the outermost first, and then the node. */
  readonly path: readonly Element[];
  /** Nonzero if it is reached through a switch: from the dispatcher, or by a jump into the middle of a loop. */
  selector: number;
  /** It is reached by a switch or a backward edge, so its code can assume nothing about the way there. */
  startsAfresh: boolean;
  predecessorCount: number;
}

/** How an edge becomes a branch. */
export type Route =
  | { readonly kind: "back"; readonly loop: Loop }
  /** To the start of an element. With `selects`, switches lead on from there to the node inside it. */
  | { readonly kind: "forward"; readonly element: Element; readonly selects: boolean };

/** Where a region's nodes go in its function. */
export class Layout {
  readonly elements: readonly Element[];
  private readonly placements = new Map<Node, Placement>();

  constructor({ nodes }: Region) {
    this.elements = nestLoops(nodes);
    this.place(this.elements, []);
    const selected = new Set<Node>();
    for (const node of nodes) {
      for (const successor of node.successors) {
        const route = this.route(node, successor);
        this.of(successor).predecessorCount++;
        if (route.kind === "forward" && route.selects) selected.add(successor);
        if (route.kind !== "back") continue;
        this.of(successor).startsAfresh = true;
        // A run that ends in a loop goes on at its head.
        successor.isEntry ||= !successor.isInlined;
      }
    }
    // Selectors count up in the order of the code, so those inside a loop are a range.
    let selector = 0;
    for (const [node, placement] of this.placements) {
      if (node.isEntry || selected.has(node)) Object.assign(placement, { selector: ++selector, startsAfresh: true });
    }
  }

  of(node: Node): Placement {
    return this.placements.get(node)!;
  }

  route(from: Node, to: Node): Route {
    const source = this.of(from).path;
    const target = this.of(to).path;
    const innermost = target.at(-2) as Loop | undefined;
    if (innermost?.head === to && source.includes(innermost)) return { kind: "back", loop: innermost };
    const element = target.find((candidate, depth) => candidate !== source[depth])!;
    return { kind: "forward", element, selects: isLoop(element) && element.head !== to };
  }

  /** The selectors of the nodes in an element, in order. */
  selectorsIn(element: Element): number[] {
    if (isLoop(element)) return element.elements.flatMap((inner) => this.selectorsIn(inner));
    const { selector } = this.of(element);
    return selector ? [selector] : [];
  }

  private place(elements: readonly Element[], around: readonly Element[]): void {
    for (const element of elements) {
      const path = [...around, element];
      if (isLoop(element)) this.place(element.elements, path);
      else this.placements.set(element, { path, selector: 0, startsAfresh: false, predecessorCount: 0 });
    }
  }
}
