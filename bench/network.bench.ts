// TCP through the NAT, each way and with each card, beside QEMU's user network. The guest's only peer is a server on
// this host's loopback. VM_BENCH_MIB sets the size of a transfer, and VM_BENCH_CARDS the cards.
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type AddressInfo, type Socket } from "node:net";
import { referenceGuest } from "../test/support/index.js";
import { benchCommandLine, compare, ourEmulator, qemuEmulator } from "./support/compare.js";

const QEMU_DEVICES: Record<string, string> = { e1000: "e1000", virtio: "virtio-net-pci" };
const mebibytes = Number(process.env.VM_BENCH_MIB ?? 100);
const data = randomBytes(mebibytes * 2 ** 20);

async function serve(onConnection: (socket: Socket) => void): Promise<number> {
  const server = createServer(onConnection).listen(0, "127.0.0.1").unref();
  await once(server, "listening");
  return (server.address() as AddressInfo).port;
}

// The guest sends back what it got, and the host hashes that: in the guest, a hash would take longer than the network.
const downloadPort = await serve((socket) => socket.end(data));
const uploadPort = await serve((socket) => {
  const hash = createHash("md5");
  socket.on("data", (chunk) => {
    hash.update(chunk);
    if (socket.bytesRead >= data.length) socket.end(`${hash.digest("hex")}\n`);
  });
});

const job = `
  modprobe -a e1000 virtio_net
  ip link set eth0 up
  ip address replace 10.0.2.15/24 dev eth0
  until [ "$(cat /sys/class/net/eth0/carrier)" = 1 ]; do sleep 0.1; done
  sleep 2
  echo BEGIN download
  nc 10.0.2.2 ${downloadPort} -e sh -c 'dd of=/tmp/data bs=64k status=none'
  echo END download $(stat -c %s /tmp/data)
  echo BEGIN upload
  nc 10.0.2.2 ${uploadPort} -e sh -c 'dd if=/tmp/data bs=64k status=none; cat >/tmp/hash'
  echo END upload $(cat /tmp/hash)
`;
const guest = { ...(await referenceGuest("linux64", { job })), append: benchCommandLine };

for (const card of process.env.VM_BENCH_CARDS?.split(",") ?? Object.keys(QEMU_DEVICES)) {
  const [ours, peer] = [await ourEmulator(guest), qemuEmulator(guest)];
  ours.command.push("--nic", "nat", "--nic-type", card, "--nat-host-loopback");
  peer.command.push("-netdev", "user,id=nat,ipv6=off", "-device", `${QEMU_DEVICES[card]},netdev=nat,romfile=`);
  console.log(`\n${mebibytes} MiB each way with ${card}:\n`);
  await compare([ours, peer], { download: String(data.length), upload: createHash("md5").update(data).digest("hex") });
}
