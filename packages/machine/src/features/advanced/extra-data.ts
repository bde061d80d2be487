import { z } from "zod";
import { badConfig, MachineError } from "../../errors.js";
import { hardware } from "../../setting-types.js";
import { ExtraSettings, KEY_RULES, type KeyRule } from "./keys.js";

type ExtraData = Readonly<Record<string, string>>;

const MAX_KEYS = 4096;
const quote = (text: string): string => JSON.stringify(text.slice(0, 200));

const extraData = z
  .record(z.string(), z.string("text"), "an object of keys and texts")
  .refine((data) => Object.keys(data).length <= MAX_KEYS, `an object of up to ${MAX_KEYS} keys`);

export const extraDataSetting = hardware(extraData.default({}), { resume: resumeExtraData });

/**
 * Checks one entry of `MachineConfig.extraData`. An empty value, which stands for none, passes.
 * @throws {@link MachineError} that names what is wrong with the key or the value.
 */
export function checkExtraData(key: string, value: string): void {
  extraSettingsOf({ extraData: { [key]: value } });
}

export function extraSettingsOf(config: { readonly extraData: ExtraData }): ExtraSettings {
  const settings = new ExtraSettings();
  for (const [key, text] of Object.entries(config.extraData)) {
    if (text === "") continue;
    const { rule, parts } = findRule(key);
    const value = rule.value.read(text);
    if (value === undefined) throw badConfig(`${parts.join("/")} must be ${rule.value.expected}, not ${quote(text)}.`);
    rule.store(settings, value, parts);
  }
  return settings;
}

/** Follows the key part by part, so that a refusal can say where it went astray. `parts` have the rule's letter case. */
function findRule(key: string): { rule: KeyRule; parts: string[] } {
  const parts: string[] = [];
  let rules = KEY_RULES;
  const choices = (): string[] => [...new Set(rules.flatMap((rule) => rule.parts[parts.length] ?? []))];
  const unknown = (): MachineError => {
    const names = choices().map((name) => (name === "*" ? "a name of your own" : name));
    const listed = names.join(", ").replace(/(CustomVideoMode1), .*(CustomVideoMode\d+)/, "$1 to $2");
    const place = parts.length === 0 ? "At its start" : `After ${parts.join("/")}`;
    return badConfig(`There is no extra data key ${quote(key)}. ${place} may come: ${listed || "nothing"}.`);
  };
  for (const given of key.trim().split("/")) {
    const name = choices().find((choice) => choice === "*" || choice.toLowerCase() === given.toLowerCase());
    if (name === undefined || given === "") throw unknown();
    rules = rules.filter((rule) => rule.parts[parts.length]?.includes(name));
    parts.push(name === "*" ? given : name);
  }
  const rule = rules.find((candidate) => candidate.parts.length === parts.length);
  if (!rule) throw unknown();
  return { rule, parts };
}

/** The user's keys go over the state's. What does not parse is passed on, to be refused as any wrong setting is. */
function resumeExtraData(saved: unknown, given: ExtraData = {}): unknown {
  const parsed = extraData.safeParse(saved ?? {});
  if (!parsed.success) return saved;
  const merged = new Map<string, string>();
  for (const [key, text] of Object.entries(parsed.data)) if (text) merged.set(findRule(key).parts.join("/"), text);
  for (const [givenKey, text] of Object.entries(given)) {
    const { rule, parts } = findRule(givenKey);
    const key = parts.join("/");
    const before = merged.get(key) ?? "";
    if (rule.isFixed && text !== before) {
      const problem = `The saved machine's ${key} is ${before ? quote(before) : "not set"}, and cannot change.`;
      throw new MachineError("MACHINE_CANNOT_RESUME", `${problem} Leave the key out, or start the machine afresh.`);
    }
    merged.set(key, text);
  }
  return Object.fromEntries(merged);
}
