import { basename, dirname, isAbsolute } from "node:path";
import { promisify } from "node:util";
import type { Authenticator, Login } from "../../security/login-gate.js";

type Koffi = (typeof import("koffi"))["default"];

const [PAM_SUCCESS, PAM_BUF_ERR] = [0, 5];
const [PAM_PROMPT_ECHO_OFF, PAM_PROMPT_ECHO_ON] = [1, 2];
const PAM_RHOST = 4;
const PAM_DISALLOW_NULL_AUTHTOK = 1;
/** PAM's modules expect the stack of an ordinary thread. */
const STACK_BYTES = 1024 * 1024;

/** Checks logins against the host's accounts. `service` is a name in /etc/pam.d, or the absolute path of such a file. */
export async function pamAuthenticator(service: string): Promise<Authenticator> {
  let check: (login: Login) => Promise<boolean>;
  try {
    check = bindPam((await import("koffi")).default, service);
  } catch (cause) {
    const problem = `VBoxAuth needs Linux's PAM and the npm package koffi (${(cause as Error).message.split("\n")[0]}).`;
    throw new Error(`${problem} Install them, or use VBoxAuthSimple.`, { cause });
  }
  // One at a time: not all modules are thread-safe, and a failure holds a thread of Node.js's small pool for seconds.
  let turn: Promise<unknown> = Promise.resolve();
  return {
    logon(login) {
      const result = turn.then(() => check(login));
      turn = result.catch(() => undefined);
      return result;
    },
  };
}

function bindPam(koffi: Koffi, service: string): (login: Login) => Promise<boolean> {
  try {
    koffi.config({ async_stack_size: STACK_BYTES });
  } catch {
    // The setting is fixed once any library is loaded.
  }
  const [libc, pam] = [koffi.load("libc.so.6"), koffi.load("libpam.so.0")];
  const calloc = libc.func("void *calloc(size_t count, size_t size)");
  const strdup = libc.func("void *strdup(const char *text)");
  const start = pam.func("int pam_start_confdir(const char *, const char *, void *, const char *, _Out_ void **)");
  const setItem = pam.func("int pam_set_item(void *handle, int type, const char *item)");
  const end = pam.func("int pam_end(void *handle, int status)");
  const steps = ["pam_authenticate", "pam_acct_mgmt"].map(
    (name) =>
      promisify(pam.func(`int ${name}(void *handle, int flags)`).async) as (...args: unknown[]) => Promise<number>,
  );
  const response = koffi.struct({ text: "void *", code: "int" });
  const conversationType = koffi.pointer(koffi.proto("int", ["int", "void *", "void *", "void *"]));
  const pointerBytes = koffi.sizeof("void *");

  return async ({ user, password, address }) => {
    if (user === "") return false;
    const converse = koffi.register((count: number, messages: unknown, result: unknown): number => {
      const responses = calloc(count, koffi.sizeof(response)); // PAM frees these and their texts.
      if (!responses) return PAM_BUF_ERR;
      for (let index = 0; index < count; index++) {
        const style = koffi.decode(koffi.decode(messages, index * pointerBytes, "void *"), "int");
        const answer = style === PAM_PROMPT_ECHO_OFF ? password : style === PAM_PROMPT_ECHO_ON ? user : undefined;
        if (answer !== undefined) koffi.encode(responses, index * koffi.sizeof(response), "void *", strdup(answer));
      }
      koffi.encode(result, "void *", responses);
      return PAM_SUCCESS;
    }, conversationType);
    const conversation = koffi.alloc("void *", 2);
    koffi.encode(conversation, "void *", converse);
    const handle = [null];
    try {
      let status = start(basename(service), user, conversation, isAbsolute(service) ? dirname(service) : null, handle);
      if (status !== PAM_SUCCESS) throw new Error(`PAM did not start the service "${service}" (error ${status})`);
      setItem(handle[0], PAM_RHOST, address);
      for (const step of steps) if (status === PAM_SUCCESS) status = await step(handle[0], PAM_DISALLOW_NULL_AUTHTOK);
      end(handle[0], status);
      return status === PAM_SUCCESS;
    } finally {
      koffi.unregister(converse);
      koffi.free(conversation);
    }
  };
}
