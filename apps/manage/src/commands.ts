import type { Command } from "./command.js";
import { UsageError } from "./errors.js";

interface Entry {
  readonly summary: string;
  /** Older names. */
  readonly aliases: readonly string[];
  readonly load: () => Promise<Command>;
}

/** Loads the export of that name only when it is needed, which keeps each start short. */
function group<Name extends string>(
  load: () => Promise<Record<NoInfer<Name>, Command>>,
  summaries: Record<Name, string | [summary: string, ...aliases: string[]]>,
): [string, Entry][] {
  return (Object.keys(summaries) as Name[]).map((name) => {
    const [summary, ...aliases] = [summaries[name]].flat() as string[];
    return [name, { summary, aliases, load: async () => (await load())[name] }];
  });
}

export const COMMANDS: ReadonlyMap<string, Entry> = new Map([
  ...group(() => import("./host/list.js"), { list: "list machines, media, guest types or settings" }),
  ...group(() => import("./showvminfo/index.js"), { showvminfo: "show a machine's settings and state" }),
  ...group(() => import("./machines/index.js"), {
    createvm: "make a machine",
    registervm: "add a .vbox file to the registry",
    unregistervm: "remove a machine, with or without its files",
    clonevm: "copy a machine",
    movevm: "move a machine's folder",
    startvm: "start a machine in the background",
    discardstate: "drop a machine's saved state",
    adoptstate: "give a machine a saved state",
    snapshot: "take, restore, delete and list snapshots",
  }),
  ...group(() => import("./modifyvm/index.js"), { modifyvm: "change a stopped machine's settings" }),
  ...group(() => import("./controlvm/index.js"), { controlvm: "act on a running machine" }),
  ...group(() => import("./storage/index.js"), {
    storagectl: "add, change or remove a storage controller",
    storageattach: "attach or remove a disk, DVD or floppy",
    createmedium: ["make an image", "createhd", "createvdi"],
    clonemedium: ["copy or convert an image", "clonehd", "clonevdi"],
    convertfromraw: ["convert a raw disk", "convertdd"],
    modifymedium: ["resize, compact, move or retype an image", "modifyhd", "modifyvdi"],
    closemedium: "remove an image from the registry",
    showmediuminfo: ["show an image's properties", "showhdinfo", "showvdiinfo"],
    mediumproperty: "get or set a property of an image",
    encryptmedium: "encrypt or decrypt a disk",
    checkmediumpwd: "test a disk's password",
  }),
  ...group(async () => (await import("./appliance/index.js")).commands, {
    import: "make machines from an OVF or OVA appliance",
    export: "write machines as an OVF or OVA appliance",
  }),
  ...group(() => import("./guest/index.js"), {
    sharedfolder: "share a folder with the guest",
    guestproperty: "get, set, list and wait for guest properties",
    debugvm: "read a running machine's registers and memory",
  }),
  ...group(() => import("./host/index.js"), {
    setextradata: "set or remove a key of extra data",
    getextradata: "show extra data",
    setproperty: "change a global setting",
    metrics: "show the load of the host and of machines",
    internalcommands: "hash a password, or change an image's UUID",
    aliases: "install the commands VBoxManage, VBoxHeadless and vboxwebsrv",
  }),
  ...group(() => import("./shell/index.js"), { shell: "a JavaScript prompt with the API loaded" }),
]);

export function findCommandName(typed: string): string | undefined {
  const wanted = typed.toLowerCase();
  return COMMANDS.has(wanted) ? wanted : [...COMMANDS].find(([, { aliases }]) => aliases.includes(wanted))?.[0];
}

const NO_HOST_NETWORKS = "machines have NAT only. Forward ports with modifyvm --natpf1";

/** Commands of VBoxManage for which there is nothing here, and why. */
const LACKING = new Map([
  ...["hostonlyif", "hostonlynet", "natnetwork", "dhcpserver"].map((name) => [name, NO_HOST_NETWORKS] as const),
  ["guestcontrol", "no guest service runs programs. Use SSH through a forwarded port"],
  ["usbfilter", "machines have no USB"],
  ["usbdevsource", "machines have no USB"],
  ["extpack", "the RDP server and disk encryption are built in"],
]);

export async function loadCommand(typed: string): Promise<{ name: string; summary: string; command: Command }> {
  const name = findCommandName(typed) ?? typed;
  const entry = COMMANDS.get(name);
  if (entry) return { name, summary: entry.summary, command: await entry.load() };
  const reason = LACKING.get(typed);
  throw new UsageError(reason ? `There is no ${typed} command: ${reason}.` : `Unknown command '${typed}'.`);
}
