import { readFileSync, statSync } from "node:fs";
import { messageOf, UsageError } from "../command.js";

const MAX_BYTES = 2 ** 20;
const MAX_DELAY_SECONDS = 86_400;
const SWITCHES = new Map([
  ...["true", "yes", "on", "1"].map((word) => [word, true] as const),
  ...["false", "no", "off", "0"].map((word) => [word, false] as const),
]);

export interface UserPolicy {
  readonly allow: boolean;
  readonly startupDelaySeconds: number;
}

/** Tells what a user may do. */
export type Policy = (user: string) => UserPolicy;

/** The words and signs of a file, without its comments. */
class Tokens {
  private readonly tokens: { text: string; line: number }[];
  private position = 0;

  constructor(
    text: string,
    private readonly path: string,
  ) {
    this.tokens = text.split(/\r\n?|\n/).flatMap((line, index) => {
      const words = line.replace(/#.*/s, "").match(/[={},]|[^\s={},]+/g) ?? [];
      return words.map((word) => ({ text: word, line: index + 1 }));
    });
  }

  get isAtEnd(): boolean {
    return this.position >= this.tokens.length;
  }

  skip(sign: string): boolean {
    const isThere = this.tokens[this.position]?.text === sign;
    if (isThere) this.position++;
    return isThere;
  }

  word(expected: string): string {
    const text = this.tokens[this.position++]?.text;
    if (text === undefined) this.refuse(`The file ends where ${expected} should be.`);
    if ("={},".includes(text)) this.refuse(`"${text}" stands where ${expected} should be.`);
    return text;
  }

  /** A name and its equals sign. */
  key(expected: string): string {
    const name = this.word(expected);
    if (!this.skip("=")) this.refuse(`"${name}" must be followed by "=".`);
    return name;
  }

  refuse(problem: string): never {
    const { line } = this.tokens[Math.min(this.position, this.tokens.length) - 1];
    throw new UsageError(`"${this.path}", line ${line}: ${problem}`);
  }
}

export function parsePolicy(text: string, path: string): Policy {
  const tokens: Tokens = new Tokens(text, path);
  const users = new Map<string, Partial<UserPolicy>>();
  const exceptions = new Set<string>();
  let allowsByDefault = false;
  while (!tokens.isAtEnd) {
    const name = tokens.key("a setting or a user's name");
    if (tokens.skip("{")) {
      if (users.has(name)) tokens.refuse(`The user "${name}" is listed twice.`);
      users.set(name, parseUser(tokens));
    } else if (name.toLowerCase() === "default_policy") {
      const value = tokens.word("allow or deny");
      if (!/^(allow|deny)$/i.test(value)) tokens.refuse(`default_policy must be allow or deny, not "${value}".`);
      allowsByDefault = value.toLowerCase() === "allow";
    } else if (name.toLowerCase() === "exception_list") {
      do exceptions.add(tokens.word("a user's name"));
      while (tokens.skip(","));
    } else {
      tokens.refuse(`"${name}" is unknown. Use default_policy, exception_list or USER = { … }.`);
    }
  }
  return (user) => ({ allow: allowsByDefault !== exceptions.has(user), startupDelaySeconds: 0, ...users.get(user) });
}

function parseUser(tokens: Tokens): Partial<UserPolicy> {
  const user: { allow?: boolean; startupDelaySeconds?: number } = {};
  while (!tokens.skip("}")) {
    const key = tokens.key('allow, startup_delay or "}"');
    const value = tokens.word(`the value of ${key}`);
    if (key.toLowerCase() === "allow") {
      user.allow = SWITCHES.get(value.toLowerCase()) ?? tokens.refuse(`allow must be true or false, not "${value}".`);
    } else if (key.toLowerCase() === "startup_delay") {
      if (!/^\d+$/.test(value) || Number(value) > MAX_DELAY_SECONDS)
        tokens.refuse(`startup_delay must be 0 to ${MAX_DELAY_SECONDS} seconds, not "${value}".`);
      user.startupDelaySeconds = Number(value);
    } else {
      tokens.refuse(`"${key}" is unknown. A user has allow and startup_delay.`);
    }
    tokens.skip(",");
  }
  return user;
}

export function readPolicy(path: string): Policy {
  let bytes: Buffer;
  try {
    const status = statSync(path);
    if (!status.isFile() || status.size > MAX_BYTES) throw new Error("It must be a file of at most 1 MiB");
    bytes = readFileSync(path);
  } catch (cause) {
    throw new UsageError(`Cannot read the policy "${path}": ${messageOf(cause)}.`, { cause });
  }
  return parsePolicy(new TextDecoder(encodingOf(bytes)).decode(bytes), path);
}

/** Without a byte order mark, the zero half of the first character shows UTF-16. */
function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff || second === 0) return "utf-16le";
  return first === 0xfe || first === 0 ? "utf-16be" : "utf-8";
}
