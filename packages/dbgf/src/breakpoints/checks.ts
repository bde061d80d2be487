import { ADDRESS_LIMIT, formatAddress } from "../address.js";
import { DebugError } from "../errors.js";
import { ACCESS, type BreakpointLocation, type BreakpointOptions } from "./types.js";

const SPACES = {
  // The engine is told of each page of a watchpoint, which bounds its size.
  data: { name: "linear address", end: ADDRESS_LIMIT, maxSize: 2 ** 30, access: ACCESS.ANY },
  port: { name: "port", end: 0x1_0000n, maxSize: 0x1_0000, access: 0x0707 },
  mmio: { name: "physical address", end: 1n << 52n, maxSize: 2 ** 52, access: ACCESS.ANY },
};
type Space = (typeof SPACES)[keyof typeof SPACES];

export function checkLocation(location: BreakpointLocation): void {
  if (location.kind === "execution") return checkAddress(location.address, SPACES.data);
  checkChoice("kind", location.kind, ["execution", "register", "data", "port", "mmio"]);
  if (location.kind === "register") {
    checkChoice("condition", location.condition, ["execute", "write", "read-write", "io"]);
    checkChoice("size", location.size, location.condition === "execute" ? [1] : [1, 2, 4, 8]);
    return checkRange(location, location.condition === "io" ? SPACES.port : SPACES.data);
  }
  const { access, kind } = location;
  checkRange(location, SPACES[kind]);
  if ((access & ACCESS.ANY) !== access || (access & SPACES[kind].access) === 0) {
    throw new DebugError("DBGF_BAD_ARGUMENT", `${access} is no mask of ACCESS bits that a ${kind} access can match.`);
  }
}

export function checkOptions(options: BreakpointOptions): void {
  const { owner, userArgument, when, triggerAt = 1, disableAt = Infinity } = options;
  if (when !== undefined) checkChoice("when", when, ["before", "after", "both"]);
  if (owner === undefined && userArgument !== undefined) {
    throw new DebugError("DBGF_BAD_ARGUMENT", "A user argument needs an owner to be passed to.");
  }
  checkHitCount(triggerAt);
  checkHitCount(disableAt);
  if (triggerAt > disableAt) {
    const message = `The breakpoint would be disabled at hit ${disableAt}, before it triggers at hit ${triggerAt}.`;
    throw new DebugError("DBGF_BAD_ARGUMENT", message);
  }
}

function checkHitCount(count: number): void {
  if (count === Infinity || (Number.isSafeInteger(count) && count >= 0)) return;
  throw new DebugError("DBGF_BAD_ARGUMENT", `A hit count is a whole number from 0, or Infinity, not ${count}.`);
}

function checkChoice(name: string, value: unknown, choices: readonly unknown[]): void {
  if (choices.includes(value)) return;
  const message = `This breakpoint's "${name}" must be ${choices.join(" or ")}, not ${String(value)}.`;
  throw new DebugError("DBGF_BAD_ARGUMENT", message);
}

function checkAddress(address: bigint, { name, end }: Space): void {
  if (typeof address === "bigint" && address >= 0n && address < end) return;
  const problem =
    typeof address === "bigint"
      ? `from 0 to ${formatAddress(end - 1n)}, not ${address < 0n ? address : formatAddress(address)}`
      : `a bigint, not the ${typeof address} ${String(address)}`;
  throw new DebugError("DBGF_BAD_ADDRESS", `A ${name} must be ${problem}.`);
}

function checkRange({ address, size }: { address: bigint; size: number }, space: Space): void {
  checkAddress(address, space);
  if (!Number.isInteger(size) || size < 1 || size > space.maxSize) {
    throw new DebugError("DBGF_BAD_RANGE", `The size of this range must be from 1 to ${space.maxSize}, not ${size}.`);
  }
  if (address + BigInt(size) > space.end) {
    const message = `A range of ${size} from ${formatAddress(address)} runs past the last ${space.name}.`;
    throw new DebugError("DBGF_BAD_RANGE", message);
  }
}
