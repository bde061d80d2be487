import fc from "fast-check";
import { expect, test } from "vitest";
import { UsageError } from "../errors.js";
import { OPTIONS } from "../modifyvm/options.js";
import { splitWords } from "../shell/words.js";
import { parseArguments, parseOptions } from "./options.js";
import { flag, integer, onOff, text } from "./values.js";

const SOME = { "nic-typeN": text(), "dry-run|n": flag, "memory|ram": integer("MIB", 1), x2apic: onOff };

test.each([["--nic-type2", "a"], ["--nictype2", "a"], ["-nictype2", "a"], ["--NicType2=a"]])(
  "%s is one option",
  (...words) => {
    expect(parseOptions(words, SOME).occurrences).toMatchObject([{ name: "nic-typeN", number: 2, value: "a" }]);
  },
);

test("options and operands come in any order, and a value may look like an option", () => {
  const words = ["-n", "a", "--ram", "0x10", "--x2apic", "OFF", "--nictype1", "--ram", "--", "-n"];
  const values = { "dry-run": true, memory: 16, x2apic: false, "nic-typeN": "--ram" };
  expect(parseArguments(words, SOME, "A", "B", "[C]")).toEqual([values, "a", "-n"]);
});

test.each([
  [["--nictype", "a"], "Add a number, as in --nictype1"],
  [["--memory"], "--memory needs a value: MIB"],
  [["--memory", "1.5"], "Invalid value '1.5' for --memory. Give a whole number from 1 up"],
  [["--memory="], "Invalid value ''"],
  [["--dry-run=off"], "takes no value"],
  [["--constructor"], "Unknown option"],
  [[], "VM is missing"],
  [["a", "b"], "Unexpected argument 'b'"],
])("%j is refused", (words, message) => expect(() => parseArguments(words, SOME, "VM")).toThrow(message));

test("no two options of modifyvm have one spelling", () => {
  const spellings = Object.keys(OPTIONS).flatMap((key) => key.replaceAll("-", "").split("|"));
  expect(spellings.filter((spelling, index) => spellings.indexOf(spelling) !== index)).toEqual([]);
});

test("any words are parsed or refused as a mistake", () => {
  const option = fc.constantFrom(...Object.keys(OPTIONS).map((key) => `--${key.split("|")[0].replace(/N$/, "1")}`));
  const value = fc.oneof(fc.string(), fc.constantFrom("on", "1", "delete", "file", "a,tcp,,1,,2", "a,b,c,d,e,f"));
  fc.assert(
    fc.property(fc.array(fc.oneof(option, value), { maxLength: 4 }), (words) => {
      try {
        parseOptions(words, OPTIONS);
      } catch (error) {
        expect(error).toBeInstanceOf(UsageError);
      }
    }),
    { seed: 1, numRuns: 500 },
  );
});

test("the shell splits a line as it was quoted", () => {
  expect(splitWords(String.raw` a  "b \"c" d\ e'"' "" `)).toEqual(["a", 'b "c', 'd e"', ""]);
  expect(() => splitWords("a 'b")).toThrow("no closing '");
  const quote = (word) => `'${word.replaceAll("'", "'\\''")}'`;
  fc.assert(
    fc.property(fc.array(fc.string({ unit: "binary" })), (words) => {
      expect(splitWords(words.map(quote).join(" "))).toEqual(words);
    }),
    { seed: 1 },
  );
});
