import type { Machine } from "../api/machine.js";
import type { Progress } from "../api/progress.js";
import type { DeviceType, MachineSettings } from "../api/settings.js";

/** What an appliance says of the software in a machine. */
export interface ProductInfo {
  product?: string;
  productUrl?: string;
  vendor?: string;
  vendorUrl?: string;
  version?: string;
  /** The text of a licence, to which a user should agree before the import. */
  license?: string;
}

/** A disk, DVD or floppy of an appliance. */
export interface ApplianceImage {
  /** The `mediumId` of its attachment. The imported medium gets a new one. */
  readonly id: string;
  readonly deviceType: DeviceType;
  /** The file in the package. Empty for a blank disk. */
  readonly source: string;
  /** In bytes, as the descriptor states it, or 0. */
  readonly capacity: number;
  /** Where it goes: absolute, or relative to the machine's folder. The extension chooses a hard disk's format. */
  location: string;
}

/** IVirtualSystemDescription: a machine as it will be imported. Change it in place before the import. */
export interface VirtualSystem {
  /** With a name that no machine has yet. An image that is not attached here is not imported. */
  readonly settings: MachineSettings;
  readonly extraData: Record<string, string>;
  readonly product: Readonly<ProductInfo>;
  readonly images: readonly ApplianceImage[];
  /** By default that of the system properties. */
  baseFolder?: string;
  /** In place of the one that `composeMachineFilename` gives. */
  settingsFile?: string;
}

/** IAppliance: an OVF or OVA file that has been read. */
export interface Appliance {
  readonly path: string;
  readonly systems: readonly VirtualSystem[];
  /** One line for each thing that will not be imported or checked. */
  readonly warnings: readonly string[];
  /** Checks the manifest, copies the images and registers the machines. Network cards get new addresses by default. */
  importMachines(options?: { readonly keepMacs?: "All" | "NAT" }): Progress<Machine[]>;
}

export interface ExportedSystem extends Readonly<ProductInfo> {
  readonly machine: Machine;
  /** By default the machine's own, like the description. */
  readonly name?: string;
  readonly description?: string;
}

export interface ExportOptions {
  /** By default `1.0`. */
  readonly ovfVersion?: "1.0" | "2.0";
  /** Adds a file of checksums. */
  readonly manifest?: boolean;
  /** Includes the images in DVD drives. */
  readonly includeDvds?: boolean;
  /** Whose addresses the network cards keep. By default all. */
  readonly keepMacs?: "All" | "NAT" | "None";
  /** By their ids. An encrypted disk is exported in the clear. */
  readonly passwords?: Readonly<Record<string, string>>;
}
