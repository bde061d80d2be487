import { badAppliance, quote } from "./errors.js";

/** A file's name within a package, without `./`. A name that could lead out of it, on any system, is refused. */
export function memberName(name: string): string {
  if (/^[a-z][a-z\d+.-]+:\/\//i.test(name)) {
    throw badAppliance(`It refers to the address ${quote(name)}, which is never fetched. Put that file beside it.`);
  }
  const parts = name.split(/[/\\]/).filter((part) => part !== "" && part !== ".");
  if (parts.length === 0 || parts.includes("..") || /^([/\\]|[a-z]:[/\\])|\0/i.test(name)) {
    throw badAppliance(`The name ${quote(name)} leads out of the appliance.`);
  }
  return parts.join("/");
}

/** A descriptor's `href` should be a URL, but most are plain names. The first of these that exists is meant. */
export function spellingsOf(href: string): string[] {
  try {
    return [memberName(href), memberName(decodeURIComponent(href))];
  } catch (error) {
    if (error instanceof URIError) return [memberName(href)];
    throw error;
  }
}

/** The first of `name`, `name_1`, `name_2` and so on that is free, each with the ending. */
export function firstFree(name: string, ending: string, isTaken: (candidate: string) => boolean): string {
  for (let number = 0; ; number++) {
    const candidate = `${name}${number ? `_${number}` : ""}${ending}`;
    if (!isTaken(candidate)) return candidate;
  }
}
