/** Whether a name matches one of the patterns between `|`, where `*` is any text and `?` any character. */
export function matchesPatterns(name: string, patterns: string): boolean {
  return patterns === "" || patterns.split("|").some((pattern) => matches([...name], [...pattern]));
}

/** Only the last `*` is ever retried, so no pattern takes exponential time. */
function matches(name: string[], pattern: string[]): boolean {
  let [inName, inPattern] = [0, 0];
  let star: { inName: number; inPattern: number } | undefined;
  while (inName < name.length) {
    if (pattern[inPattern] === "*") star = { inName, inPattern: ++inPattern };
    else if (pattern[inPattern] === "?" || pattern[inPattern] === name[inName])
      [inName, inPattern] = [inName + 1, inPattern + 1];
    else if (star) [inName, inPattern] = [++star.inName, star.inPattern];
    else return false;
  }
  return pattern.slice(inPattern).every((character) => character === "*");
}
