export interface HostMapping {
  /** Host names with `|` between them, in which `*` is any text and `?` any character. Letter case is ignored. */
  readonly pattern: string;
  /** IPv4. */
  readonly address: string;
}

/** @param name - In lower case. */
export function mappedAddress(mappings: readonly HostMapping[], name: string): string | undefined {
  const alternativesOf = ({ pattern }: HostMapping): string[] => pattern.toLowerCase().split("|");
  return mappings.find((mapping) => alternativesOf(mapping).some((glob) => matches(glob.replace(/\.$/, ""), name)))
    ?.address;
}

/** A regular expression could take for ever on a name that the guest chose. This goes back only to the last star. */
function matches(glob: string, name: string): boolean {
  let [inGlob, afterStar, retryAt] = [0, -1, 0];
  for (let at = 0; at < name.length;) {
    if (glob[inGlob] === "*") [afterStar, retryAt] = [++inGlob, at];
    else if (glob[inGlob] === "?" || glob[inGlob] === name[at]) [inGlob, at] = [inGlob + 1, at + 1];
    else if (afterStar >= 0) [inGlob, at] = [afterStar, ++retryAt];
    else return false;
  }
  return /^\**$/.test(glob.slice(inGlob));
}
