import { UsageError } from "../errors.js";

const PART = /'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^'"\\\s]+)|(\s+)|(.)/gsu;

/** Splits a line at spaces, with the quotes and backslashes of a POSIX shell and none of its expansions. */
export function splitWords(line: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  for (const [, single, double, escaped, bare, space, stray] of `${line.trim()} `.matchAll(PART)) {
    if (stray) throw new UsageError(`The line has no closing ${stray}.`);
    if (space && word !== undefined) words.push(word);
    word = space ? undefined : (word ?? "") + (single ?? double?.replace(/\\(["\\])/g, "$1") ?? escaped ?? bare);
  }
  return word === undefined ? words : [...words, word];
}
