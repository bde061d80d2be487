import { PAGE_SIZE, type Hypervisor, type PciFunction, type PciSlot } from "@vm/pdm";
import type { UnitReader, UnitWriter } from "@vm/ssm";
import { GUEST_DOMAIN, HOST_DOMAIN, XEN_LEGACY_MAX_VCPUS } from "./abi/constants.js";
import { createDomain, type Domain } from "./domain/domain.js";
import { GuestRam } from "./domain/guest-ram.js";
import { createHypervisor } from "./hypervisor.js";
import type { EventChannel, XenBackendLink } from "./links.js";
import { createPlatformDevice } from "./platform-device.js";
import { defineXenUnit, initialXenState, STORE_PORT, type XenState } from "./state.js";
import { STORE_ADDRESS, StoreRing } from "./store/ring.js";
import { Store } from "./store/store.js";
import type { XenWiring } from "./wiring.js";

/**
 * Xen, as an HVM guest sees it. Reset it, and restore it, before the backends that use its `link`: either drops their
 * event channels, and a reset empties the store.
 */
export class Xen {
  /** Plain data that `unit` saves and loads. Its members are private. */
  state: object;
  readonly unit: {
    readonly version: number;
    write(writer: UnitWriter, state: object): void;
    read(reader: UnitReader): object;
  };
  /** The platform device. */
  readonly pci: PciFunction;
  /** For the engine's `attachHypervisor`. */
  readonly hypervisor: Hypervisor;
  /** For the backends of the guest's paravirtual devices. */
  readonly link: XenBackendLink;
  readonly #domain: Domain;
  readonly #storeRing: StoreRing;
  #storeChannel: EventChannel | undefined;

  constructor(slot: PciSlot, wiring: XenWiring) {
    const { processorCount, log } = wiring;
    if (!Number.isInteger(processorCount) || processorCount < 1 || processorCount > XEN_LEGACY_MAX_VCPUS)
      throw new RangeError(`Xen takes 1 to ${XEN_LEGACY_MAX_VCPUS} processors, not ${processorCount}.`);
    this.pci = createPlatformDevice(slot);
    this.unit = defineXenUnit(processorCount);
    this.state = initialXenState(this.pci.state.config, processorCount);

    const ram = new GuestRam(slot.memory);
    const state = (): XenState => this.state as XenState;
    const pin = { set: (isHigh: boolean): void => this.pci.setInterrupt(isHigh) };
    this.#domain = createDomain({ wiring, ram, state }, pin, () => this.#softReset());
    this.hypervisor = createHypervisor(this.#domain);

    const store = new Store(() => state().store);
    slot.memory.map(STORE_ADDRESS, slot.memory.allocate("xenstore", PAGE_SIZE));
    this.#storeRing = new StoreRing(store, { ram, log, notify: () => this.#storeChannel?.notify() });

    const { grants, events } = this.#domain;
    this.link = {
      store,
      backendDomain: HOST_DOMAIN,
      frontendDomain: GUEST_DOMAIN,
      readGrant: (reference, offset, target) => grants.read(reference, offset, target),
      writeGrant: (reference, offset, source) => grants.write(reference, offset, source),
      bindChannel: (port, onEvent) => events.bindHostEnd(port, onEvent),
    };
    this.reset();
  }

  reset(): void {
    this.pci.reset();
    this.#start(initialXenState(this.pci.state.config, this.#domain.wiring.processorCount));
  }

  /** Derives timers, mappings and the interrupt pin from `state`, after that was replaced. */
  resynchronize(): void {
    const { events, timers, callback } = this.#domain;
    const state = this.#domain.state();
    this.pci.restore(state);
    state.config = this.pci.state.config;
    events.forgetHostEnds();
    this.#storeChannel = events.bindHostEnd(STORE_PORT, () => this.#storeRing.serve());
    timers.resynchronize();
    callback.drivePin();
  }

  /** The store keeps its nodes, by which the next kernel finds its devices and closes them. */
  #softReset(): void {
    const { config, store } = this.#domain.state();
    this.#start({ ...initialXenState(config, this.#domain.wiring.processorCount), store });
  }

  #start(state: XenState): void {
    this.state = state;
    this.#storeRing.reconnect();
    this.resynchronize();
  }
}
