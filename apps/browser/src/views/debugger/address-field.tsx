import type { VNode } from "preact";
import { parseAddress } from "../../page/format.js";
import type { Inspector } from "../../page/inspector.js";

export function AddressField({ label, placeholder = "Address" }: { label: string; placeholder?: string }): VNode {
  return (
    <input
      name="address"
      class="address"
      aria-label={label}
      placeholder={placeholder}
      autocomplete="off"
      autocapitalize="off"
      spellcheck={false}
    />
  );
}

/** A hexadecimal number, or the value of the register with that name. */
export function addressOf(text: string, inspector: Inspector): bigint {
  const view = inspector.view.value;
  const name = text.trim().toLowerCase().replace(/^\$/, "");
  const registers = view && { ...view.state.registers, rip: view.codeAddress, rsp: view.stackAddress };
  const address = new Map(Object.entries(registers ?? {})).get(name) ?? parseAddress(text);
  if (address !== undefined) return address;
  throw new Error(`"${text}" is not an address. Give up to 16 hexadecimal digits, or a register such as rip.`);
}
