import type { RdpFeature } from "../channels/channels.js";
import type { SecurityMethod } from "../protocol/negotiation.js";
import type { ListenOptions } from "./listener.js";

const FEATURE_SWITCHES = {
  "Client/DisableDisplay": "display",
  "Client/DisableInput": "input",
  "Client/DisableAudio": "audio",
  "Client/DisableUpstreamAudio": "microphone",
  "Client/DisableClipboard": "clipboard",
} as const satisfies Record<string, RdpFeature>;

const PROPERTIES = [
  "TCP/Ports",
  "TCP/Address",
  "Security/Method",
  "Security/ServerCertificate",
  "Security/ServerPrivateKey",
  "Security/CACertificate",
  "VideoChannel/Enabled",
  "VideoChannel/Quality",
  ...(Object.keys(FEATURE_SWITCHES) as (keyof typeof FEATURE_SWITCHES)[]),
  "Client/DisableUSB",
] as const;

type Property = (typeof PROPERTIES)[number];
type Values = Partial<Record<Property, string>>;

const DEFAULT_VIDEO_QUALITY = "75";

/** The options that VirtualBox's VRDE properties stand for. Names ignore case, and an empty value unsets. */
export function optionsFromProperties(properties: Iterable<readonly [name: string, value: string]>): ListenOptions {
  const values: Values = {};
  for (const [name, value] of properties) {
    const property = PROPERTIES.find((known) => known.toLowerCase() === name.trim().toLowerCase());
    if (!property) throw new RangeError(`There is no VRDE property "${name}". Use one of ${PROPERTIES.join(", ")}.`);
    values[property] = value.trim() || undefined;
  }
  isOn(values, "Client/DisableUSB"); // USB is never offered, so only the value's form matters.
  const videoQuality = qualityOf(values);
  return {
    port: values["TCP/Ports"],
    address: values["TCP/Address"],
    security: methodOf(values),
    certificate: certificateOf(values),
    videoQuality: isOn(values, "VideoChannel/Enabled") ? videoQuality : undefined,
    disable: Object.entries(FEATURE_SWITCHES).flatMap(([name, feature]) =>
      isOn(values, name as Property) ? feature : [],
    ),
  };
}

function isOn(values: Values, name: Property): boolean {
  const value = values[name] ?? "0";
  if (!/^(1|true|on|yes|0|false|off|no)$/i.test(value)) throw new RangeError(`${name} must be 1 or 0, not "${value}".`);
  return /^(1|true|on|yes)$/i.test(value);
}

function methodOf({ "Security/Method": value = "tls" }: Values): SecurityMethod {
  const method = (["tls", "rdp", "negotiate"] as const).find((known) => known === value.toLowerCase());
  if (!method) throw new RangeError(`Security/Method must be TLS, RDP or Negotiate, not "${value}".`);
  return method;
}

function qualityOf({ "VideoChannel/Quality": value = DEFAULT_VIDEO_QUALITY }: Values): number {
  if (/^([1-9]\d|100)$/.test(value)) return Number(value);
  throw new RangeError(`VideoChannel/Quality must be a whole number from 10 to 100, not "${value}".`);
}

function certificateOf(values: Values): ListenOptions["certificate"] {
  const certificate = values["Security/ServerCertificate"];
  const privateKey = values["Security/ServerPrivateKey"];
  const authority = values["Security/CACertificate"];
  if (certificate && privateKey) return { certificate, privateKey, authority };
  if (!certificate && !privateKey && !authority) return undefined;
  throw new RangeError(
    "A certificate of your own needs both Security/ServerCertificate and Security/ServerPrivateKey.",
  );
}
