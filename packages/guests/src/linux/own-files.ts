import { agentPath, agentScript, readyMark } from "../command/protocol.js";
import type { InitrdEntry } from "../initrd.js";
import { holdScript, reseedPath, reseedProgram } from "./hold.js";
import { jobs } from "./jobs.js";
import { dhcpScript, dhcpScriptPath, mountScript } from "./parameters.js";

const init = `#!/bin/busybox sh
/bin/busybox --install -s
export PATH=/bin:/sbin:/usr/bin:/usr/sbin HOME=/root
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
mkdir /dev/pts /dev/shm
mount -t devpts devpts /dev/pts
ln -s /proc/self/fd /dev/fd
ln -s fd/0 /dev/stdin
ln -s fd/1 /dev/stdout
ln -s fd/2 /dev/stderr
echo vm >/proc/sys/kernel/hostname
ip link set lo up
# A network card gets what the NAT's DHCP server would give it, without the wait, unless it is told to ask.
if grep -qs 0x020000 /sys/bus/pci/devices/*/class && modprobe -qa e1000 virtio_net && ip link set eth0 up; then
  if [ -n "$vm_dhcp" ]; then
    udhcpc -nq -i eth0 -T 1 -t 10 -s ${dhcpScriptPath} >/dev/null 2>&1
  else
    ip address add 10.0.2.15/24 dev eth0
    ip route add default via 10.0.2.2
    echo nameserver 10.0.2.3 >/etc/resolv.conf
  fi
fi
${holdScript}
${mountScript}
echo ${readyMark}

# The kernel passes job=NAME from its command line as an environment variable.
script=\${job:+/jobs/$job}
[ -f /job ] && script=/job
if [ -n "$script" ]; then
  sh "$script"
  echo "GUEST-DONE $?"
else
  # A session of its own, with the console as its terminal, gives the shell job control and Ctrl-C.
  cd "\${first_share:-$HOME}" && setsid cttyhack sh -l
fi
poweroff -f
`;

const profile = String.raw`PS1='\u@\h:\w\$ '
alias poweroff='poweroff -f' halt='poweroff -f' reboot='reboot -f' # There is no init system to ask.
echo "Debian's Linux $(uname -r) with BusyBox. Files live in RAM. Type exit to power off."
`;

const directories = ["/bin", "/sbin", "/usr/bin", "/usr/sbin", "/dev", "/proc", "/sys", "/mnt", "/root", "/run"];

/** All that the Linux guests hold besides Debian's files. */
export const ownFiles: InitrdEntry[] = [
  ...directories.map((path) => ({ path, directory: true as const })),
  { path: "/tmp", directory: true, mode: 0o1777 },
  { path: "/init", contents: init, mode: 0o755 },
  { path: agentPath, contents: agentScript, mode: 0o755 },
  { path: dhcpScriptPath, contents: dhcpScript, mode: 0o755 },
  { path: reseedPath, contents: reseedProgram(), mode: 0o755 },
  { path: "/etc/profile", contents: profile },
  { path: "/etc/passwd", contents: "root:x:0:0:root:/root:/bin/sh\n" },
  { path: "/etc/group", contents: "root:x:0:\naudio:x:29:\n" },
  { path: "/etc/hosts", contents: "127.0.0.1 localhost vm\n" },
  ...Object.entries(jobs).map(([name, contents]) => ({ path: `/jobs/${name}`, contents })),
];
