const DEFAULT_PORT = 3389;

/** The ports of a list such as `5000,5010-5012`, in order. 0 asks the system for any free port. */
export function parsePorts(list: string | number = DEFAULT_PORT): number[] {
  const ports = new Set<number>();
  for (const item of String(list).split(",")) {
    const match = /^\s*(\d{1,5})\s*(?:-\s*(\d{1,5})\s*)?$/.exec(item);
    const [first, last] = [Number(match?.[1]), Number(match?.[2] ?? match?.[1])];
    if (!(first <= last && last <= 0xffff)) {
      throw new RangeError(`"${item.trim()}" is not a port or a range of ports. Write a list like 5000,5010-5012.`);
    }
    for (let port = first; port <= last; port++) ports.add(port);
  }
  return [...ports];
}
