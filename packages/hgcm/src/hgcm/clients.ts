import type { GuestErrorLog } from "@vm/pdm";
import { fitsCString } from "../bytes.js";
import { badArgument, GuestServiceError, messageOf } from "../errors.js";
import { HgcmError, HgcmStatus, refuse } from "../status.js";
import type { HgcmConnection, HgcmService } from "./service.js";
import { MAX_CLIENTS, MAX_SERVICES, SERVICE_NAME_BYTES, type HgcmState } from "./state.js";

export interface Client {
  readonly service: HgcmService;
  readonly connection: HgcmConnection;
}

type ClientsState = Omit<HgcmState, "calls">;

/** Guests take 0 and all ones for "no client". */
const MAX_CLIENT_ID = 0x7fff_ffff;

/** The services of a machine, and who is connected to them. No fault of a service gets past it. */
export class Clients {
  private readonly services = new Map<string, HgcmService>();
  private readonly byId = new Map<number, Client>();
  private lastId = 0;

  constructor(
    services: readonly HgcmService[],
    private readonly log: GuestErrorLog,
  ) {
    if (services.length > MAX_SERVICES) {
      throw new GuestServiceError("SERVICE_LIMIT", `A machine has up to ${MAX_SERVICES} HGCM services.`);
    }
    for (const service of services) {
      const { name } = service;
      if (name === "" || !fitsCString(name, SERVICE_NAME_BYTES - 1)) {
        throw badArgument(`An HGCM service's name has from 1 to ${SERVICE_NAME_BYTES - 1} bytes, unlike "${name}".`);
      }
      if (this.services.has(name)) {
        throw new GuestServiceError("SERVICE_NAME_TAKEN", `Two HGCM services are named "${name}".`);
      }
      this.services.set(name, service);
    }
  }

  get ids(): number[] {
    return [...this.byId.keys()];
  }

  get(id: number): Client {
    return this.byId.get(id) ?? refuse("VERR_HGCM_INVALID_CLIENT_ID");
  }

  connect(name: string): number {
    const service = this.services.get(name) ?? refuse("VERR_HGCM_SERVICE_NOT_FOUND");
    if (this.byId.size >= MAX_CLIENTS) refuse("VERR_OUT_OF_RESOURCES");
    do this.lastId = (this.lastId % MAX_CLIENT_ID) + 1;
    while (this.byId.has(this.lastId));
    try {
      this.byId.set(this.lastId, { service, connection: service.connect() });
    } catch (error) {
      throw new HgcmError(this.statusOf(service, error));
    }
    return this.lastId;
  }

  disconnect(id: number): void {
    const { service, connection } = this.get(id);
    this.byId.delete(id);
    this.notify(service, () => connection.disconnect?.());
  }

  notifyServices(event: "reset" | "close"): void {
    for (const service of this.services.values()) this.notify(service, () => service[event]?.());
  }

  /** Runs a callback of a service whose failure nobody waits for. */
  notify(service: HgcmService, callback: () => void): void {
    try {
      callback();
    } catch (error) {
      this.statusOf(service, error);
    }
  }

  /** What the guest is told of something that a service threw. */
  statusOf({ name }: HgcmService, error: unknown): number {
    // A service may have its own copy of this package, and so of the class.
    if (error instanceof Error && error.name === "HgcmError" && "status" in error) return Number(error.status);
    this.log.once(`hgcm.fault.${name}`, `The HGCM service "${name}" failed: ${messageOf(error)}`);
    return HgcmStatus.VERR_GENERAL_FAILURE;
  }

  save(): ClientsState {
    return {
      lastClientId: this.lastId,
      services: Array.from(this.services, ([name, service]) => ({ name, json: JSON.stringify(service.save?.()) })),
      clients: Array.from(this.byId, ([id, { service, connection }]) => ({
        id,
        service: service.name,
        json: JSON.stringify(connection.save?.()),
      })),
    };
  }

  /** The state of a service that this machine lacks is dropped, unless the guest is connected to it. */
  restore({ lastClientId, services, clients }: ClientsState): void {
    this.lastId = lastClientId;
    for (const { name, json } of services) {
      if (json !== undefined) takeSaved(name, json, (saved) => this.services.get(name)?.restore?.(saved));
    }
    for (const { id, service: name, json } of clients) {
      const service = this.services.get(name);
      if (!service) {
        const message = `The saved guest is connected to the HGCM service "${name}". Load that service again.`;
        throw new GuestServiceError("SERVICE_CANNOT_RESUME", message);
      }
      this.byId.set(id, { service, connection: takeSaved(name, json, (saved) => service.connect(saved)) });
    }
  }
}

function takeSaved<Result>(name: string, json: string | undefined, take: (saved: unknown) => Result): Result {
  try {
    return take(json === undefined ? undefined : JSON.parse(json));
  } catch (cause) {
    const reason = messageOf(cause).replace(/\s+/g, " ").slice(0, 200);
    const message = `The HGCM service "${name}" refuses its saved state: ${reason}`;
    throw new GuestServiceError("SERVICE_CANNOT_RESUME", message, { cause });
  }
}
