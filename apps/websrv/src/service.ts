import type { VirtualBox } from "@vm/main";
import { asVirtualBoxError, BadRequest, fail, InvalidObject } from "./errors.js";
import type { Logins } from "./logins.js";
import { element, envelope, escapeXml, faultEnvelope, parseRequest, type Request } from "./soap/envelope.js";
import { decodeField, encodeFields, type References } from "./soap/values.js";
import { ANY_OBJECT, OPERATIONS, SESSION_MANAGER, type Call } from "./table/index.js";
import { WebSession } from "./web-session.js";

const MAX_SESSIONS = 1000;

export interface Reply {
  readonly isFault: boolean;
  readonly xml: string;
  /** For the log: the operation and what came of it, without its arguments. */
  readonly summary: string;
}

/** Answers SOAP requests. It does no network I/O. */
export class WebService {
  private readonly sessions = new Map<string, WebSession>();

  constructor(
    private readonly vbox: VirtualBox,
    private readonly logins: Pick<Logins, "admit">,
  ) {}

  async answer(body: Uint8Array, address: string): Promise<Reply> {
    let request: Request | undefined;
    let session: WebSession | undefined;
    try {
      request = parseRequest(body);
      const [reference] = request.values.get("_this") ?? request.values.get("refIVirtualBox") ?? [];
      const isLogon = request.operation === `${SESSION_MANAGER}_logon`;
      session = isLogon ? new WebSession() : this.sessions.get(WebSession.idIn(reference?.trim() ?? ""));
      if (session) session.activeCalls++;
      const xml = await this.perform(request, reference?.trim() ?? "", session, address);
      return {
        isFault: false,
        xml: envelope(element(`vbox:${request.operation}Response`, xml)),
        summary: request.operation,
      };
    } catch (error) {
      const summary = `${request?.operation.slice(0, 100) ?? "A request"} failed: ${error instanceof InvalidObject ? "an invalid reference" : asVirtualBoxError(error).message}`;
      return { isFault: true, xml: this.faultFor(error, session), summary };
    } finally {
      if (session) Object.assign(session, { activeCalls: session.activeCalls - 1, lastCallMs: performance.now() });
    }
  }

  /** Logs off the sessions that have made no call for so long. With 0, all of them. */
  async endIdleSessions(idleMs: number): Promise<void> {
    const isIdle = ({ activeCalls, lastCallMs }: WebSession): boolean =>
      activeCalls === 0 && performance.now() - lastCallMs >= idleMs;
    await Promise.all(
      [...this.sessions.values()]
        .filter((session) => idleMs === 0 || isIdle(session))
        .map((session) => this.logOff(session)),
    );
  }

  private async perform(
    request: Request,
    reference: string,
    session: WebSession | undefined,
    address: string,
  ): Promise<string> {
    const operation =
      OPERATIONS.get(request.operation) ?? fail("E_NOTIMPL", `${request.operation.slice(0, 100)} is not implemented`);
    if (!session) throw new InvalidObject(reference);
    const { interfaceName, inputs, outputs, hasNamedOutputs } = operation;
    const stray = [...request.values.keys()].find(
      (name) => name !== "_this" && !inputs.some((input) => input.name === name),
    );
    if (stray) fail("E_INVALIDARG", `${operation.name} has no argument ${stray.slice(0, 60)}.`);

    const references: References = {
      resolve: (text, type) => session.entry(text, type).target,
      refer: (target, type) => session.refer(target, type),
    };
    const isOwn = interfaceName === SESSION_MANAGER || ANY_OBJECT.includes(interfaceName);
    const target = isOwn ? this.callOf(session, reference, address) : references.resolve(reference, interfaceName);
    const values = inputs.map((input) => decodeField(input, request.values.get(input.name), references));
    const result = await operation.run(target as never, ...(values as never[]));
    return encodeFields(outputs, hasNamedOutputs ? result : { returnval: result }, references);
  }

  private callOf(session: WebSession, reference: string, address: string): Call {
    return {
      logOn: async (user, password) => {
        if (this.sessions.size >= MAX_SESSIONS)
          fail("E_FAIL", `There are ${MAX_SESSIONS} web sessions, which is the limit.`);
        await this.logins.admit(user, password, address, session.presence.signal);
        this.sessions.set(session.id, session);
        return this.vbox;
      },
      logOff: () => this.logOff(session),
      interfaceName: () => session.entry(reference, "IUnknown").interfaceName,
      release: () => session.release(reference),
    };
  }

  private logOff(session: WebSession): Promise<void> {
    this.sessions.delete(session.id);
    return session.end();
  }

  private faultFor(error: unknown, session: WebSession | undefined): string {
    if (error instanceof BadRequest) return faultEnvelope(error.message);
    if (error instanceof InvalidObject) {
      const detail = element("vbox:InvalidObjectFault", element("badObjectID", escapeXml(error.reference)));
      return faultEnvelope(`VirtualBox error: ${error.message}`, detail);
    }
    const failure = asVirtualBoxError(error);
    const code = `0x${failure.resultCode.toString(16)}`;
    const hasRoom = session !== undefined && this.sessions.has(session.id) && !session.isFull;
    const info = hasRoom ? session.refer(failure, "IVirtualBoxErrorInfo") : "";
    const fields = element("resultCode", String(failure.resultCode | 0)) + element("returnval", info);
    return faultEnvelope(
      `VirtualBox error: rc=${code} ${failure.message} (${code})`,
      element("vbox:RuntimeFault", fields),
    );
  }
}
