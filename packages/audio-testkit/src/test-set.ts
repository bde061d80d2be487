import type { Recording, Tone } from "./tone.js";
import { verifyTone, type Problem, type Verdict } from "./verdict.js";

/** One tone, as one side saw it: what that side sent, or what reached it. */
export interface ToneTest {
  readonly name: string;
  /** What the guest did. */
  readonly type: "play" | "record";
  readonly tone: Tone;
  readonly recording: Recording;
}

/** One side's view of a run of tests. The guest's and the host's set of a run carry the same tag. */
export interface TestSet {
  readonly tag: string;
  readonly side: "guest" | "host";
  readonly tests: readonly ToneTest[];
}

/** The verdict on one test, with the recording that it is about. */
export interface TestResult {
  readonly name: string;
  readonly verdict: Verdict;
  readonly recording: Recording;
}

/**
 * Judges a run from its two sets, in either order. Both sides' sound must be the tone that was sent.
 * @throws Error if the sets do not belong together.
 */
export function verifyTestSets(first: TestSet, second: TestSet): TestResult[] {
  if (first.tag !== second.tag)
    throw new Error(`The test sets are of different runs: "${first.tag}" and "${second.tag}".`);
  if (first.side === second.side) throw new Error(`Both test sets are the ${first.side}'s. Give one of each side.`);
  const [guest, host] = first.side === "guest" ? [first, second] : [second, first];
  const listed = ({ tests }: TestSet): string => tests.map(({ name, type }) => `${name} (${type})`).join(", ");
  if (guest.tests.length === 0 || listed(guest) !== listed(host)) {
    throw new Error(
      `The test sets must list the same tests. Guest: ${listed(guest) || "none"}. Host: ${listed(host) || "none"}.`,
    );
  }
  return guest.tests.map((guestTest, index) => {
    const [sent, received] =
      guestTest.type === "play" ? [guestTest, host.tests[index]] : [host.tests[index], guestTest];
    const atSource = verifyTone(sent.recording, sent.tone);
    if (atSource.passed) {
      return { name: sent.name, verdict: verifyTone(received.recording, sent.tone), recording: received.recording };
    }
    const problems = atSource.problems.map((problem): Problem => ({
      ...problem,
      message: `As sent: ${problem.message}`,
    }));
    return { name: sent.name, verdict: { passed: false, problems }, recording: sent.recording };
  });
}
