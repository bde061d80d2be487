/** `*` is any text and `?` any character. Unlike a regular expression, it takes at most quadratic time. */
export function matchesWildcards(pattern: string, text: string): boolean {
  const [wanted, given] = [[...pattern], [...text]];
  let [inPattern, inText] = [0, 0];
  let lastStar: { inPattern: number; inText: number } | undefined;
  while (inText < given.length) {
    if (wanted[inPattern] === "*") {
      lastStar = { inPattern: ++inPattern, inText };
    } else if (wanted[inPattern] === "?" || wanted[inPattern] === given[inText]) {
      inPattern++;
      inText++;
    } else if (lastStar) {
      inPattern = lastStar.inPattern;
      inText = ++lastStar.inText;
    } else {
      return false;
    }
  }
  return wanted.slice(inPattern).every((character) => character === "*");
}
