import type { Machine } from "@vm/machine";
import type { ForwardedPort, ForwardRule } from "@vm/nat";
import { UsageError } from "../errors.js";
import type { Session } from "../session.js";
import { readPasswordFile } from "../text-files.js";
import { optionalText, requiredText, type ControlCommands, type ControlRequest } from "./commands.js";

/** Passwords, removable media and the network. Cards count from 1, as in VBoxManage. */
export const advancedCommands: ControlCommands = {
  addencpassword,
  removeencpassword,
  removeallencpasswords: ({ session }) => session.machine.removePassword(),
  missingpasswords: ({ session }) => session.machine.missingPasswords(),
  changemedium: (request) =>
    request.session.machine.changeMedium(requiredText(request, "drive"), optionalText(request, "file"), {
      force: switchOf(request, "force", false),
    }),
  setlinkstate: (request) => request.session.machine.setLinkState(switchOf(request, "up"), cardOf(request) - 1),
  natpf,
  natpfdelete,
};

/** By the card's number and the rule's name. A rule that is being bound is there already. */
const forwards = new WeakMap<Machine, Map<string, Promise<ForwardedPort>>>();

function forwardsOf(machine: Machine): Map<string, Promise<ForwardedPort>> {
  if (!forwards.has(machine)) forwards.set(machine, new Map());
  return forwards.get(machine)!;
}

/** Forwards a port under a name, by which `natpfdelete` ends it. */
export async function addNamedForward(
  machine: Machine,
  nic: number,
  name: string,
  rule: ForwardRule,
): Promise<ForwardedPort> {
  const [rules, key] = [forwardsOf(machine), `${nic}/${name}`];
  if (rules.has(key)) throw new UsageError(`Card ${nic} has a rule named "${name}" already. Delete that first.`);
  const port = machine.forwardPort(rule, nic - 1);
  rules.set(key, port);
  await port.catch(() => rules.delete(key));
  return port;
}

async function addencpassword(request: ControlRequest): Promise<void> {
  const [id, file] = [requiredText(request, "id"), optionalText(request, "passwordfile")];
  const removesOnPause = switchOf(request, "removeonsuspend", false);
  const password = file === undefined ? requiredText(request, "password") : await readPasswordFile(file);
  await request.session.machine.addPassword(id, password);
  fleetingPasswordsOf(request.session)[removesOnPause ? "add" : "delete"](id);
}

function removeencpassword(request: ControlRequest): void {
  const [id, { machine }] = [requiredText(request, "id"), request.session];
  machine.removePassword(id);
  if (!machine.missingPasswords().includes(id))
    throw new UsageError(`No disk of this machine has the password ID "${id}".`);
}

/** The IDs of the passwords that the machine forgets when the user pauses it. */
const fleetingPasswords = new WeakMap<Session, Set<string>>();

function fleetingPasswordsOf(session: Session): Set<string> {
  if (!fleetingPasswords.has(session)) {
    const ids = new Set<string>();
    fleetingPasswords.set(session, ids);
    session.onPause(() => ids.forEach((id) => session.machine.removePassword(id)));
  }
  return fleetingPasswords.get(session)!;
}

/** The network checks the rule's numbers. */
function natpf(request: ControlRequest): Promise<ForwardedPort> {
  const { hostPort, guestPort } = request.parameters;
  const [protocol, hostAddress, guestAddress] = ["protocol", "hostAddress", "guestAddress"].map(
    (name) => optionalText(request, name) || undefined,
  );
  const rule = { protocol, hostAddress, hostPort, guestAddress, guestPort } as ForwardRule;
  return addNamedForward(request.session.machine, cardOf(request), requiredText(request, "name"), rule);
}

async function natpfdelete(request: ControlRequest): Promise<void> {
  const [nic, name] = [cardOf(request), requiredText(request, "name")];
  const rules = forwardsOf(request.session.machine);
  const port = rules.get(`${nic}/${name}`);
  if (!port) throw new UsageError(`Card ${nic} has no rule named "${name}".`);
  rules.delete(`${nic}/${name}`);
  (await port).close();
}

function cardOf({ parameters: { nic = 1 } }: ControlRequest): number {
  if (typeof nic === "number" && Number.isInteger(nic) && nic >= 1) return nic;
  throw new UsageError('The parameter "nic" must be the number of a card, from 1.');
}

function switchOf({ parameters }: ControlRequest, name: string, byDefault?: boolean): boolean {
  const value = parameters[name] ?? byDefault;
  if (typeof value === "boolean") return value;
  throw new UsageError(`The parameter "${name}" must be true or false.`);
}
