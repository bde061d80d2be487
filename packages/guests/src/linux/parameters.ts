// What the host can ask of the Linux guest on the kernel's command line, which passes it to /init as variables.
import { encodeText } from "../bytes.js";

export interface LinuxGuestParameters {
  /** Shared folders to mount, each at `/mnt/NAME`. The shell starts in the first. */
  shares?: readonly { readonly name: string; readonly readOnly?: boolean }[];
  /** Whether to ask DHCP for the network's addresses, and not assume 10.0.2.15. */
  dhcp?: boolean;
}

/** Words for the Linux guest's kernel command line, or an empty text. */
export function linuxGuestParameters({ shares = [], dhcp = false }: LinuxGuestParameters): string {
  const mounts = shares.map(({ name, readOnly }) => `${readOnly ? "ro" : "rw"}:${escapeName(name)}`);
  return [mounts.length > 0 && `vm_shares=${mounts.join(",")}`, dhcp && "vm_dhcp=1"].filter(Boolean).join(" ");
}

/** As `printf %b` reads it, with nothing left that the kernel or the shell would take apart. */
function escapeName(name: string): string {
  const octal = (byte: number): string => `\\0${byte.toString(8).padStart(3, "0")}`;
  return name.replace(/[^\w-]/gu, (character) => Array.from(encodeText(character), octal).join(""));
}

/** The drivers are loaded only for a share: vboxguest's heartbeat wakes an idle guest at every tick. */
export const mountScript = `[ -n "$vm_shares" ] && modprobe -a vboxguest vboxsf
for share in \${vm_shares//,/ }; do
  name=$(printf %b "\${share#*:}")
  mkdir "/mnt/$name" && mount -t vboxsf -o "\${share%%:*}" -- "$name" "/mnt/$name"
  first_share=\${first_share:-/mnt/$name}
done
unset vm_shares vm_dhcp`;

export const dhcpScriptPath = "/sbin/vm-dhcp";

export const dhcpScript = `#!/bin/sh
# udhcpc runs this with the lease in its environment.
[ "$1" = bound ] || exit 0
ip address add "$ip/$mask" dev "$interface"
ip route add default via "\${router%% *}"
for server in $dns; do echo nameserver "$server"; done >/etc/resolv.conf
`;
