import { createHash, randomBytes } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { tuneV8 } from "@vm/cpu/node";
import { nodeSockets } from "@vm/nat/node";
import { describe, expect, onTestFinished, test } from "vitest";
import { hasLinuxGuests, referenceGuest, temporaryDirectory } from "../../../../../test/support/index.js";
import { createMachine } from "../../index.js";
import { createNodeHost } from "../../node/index.js";

const md5 = (bytes) => createHash("md5").update(bytes).digest("hex");

/** Sockets that reach nothing but the ports in `allowed`, on loopback. */
function confinedSockets(allowed) {
  const isAllowed = ({ address, port }) => address === "127.0.0.1" && allowed.includes(port);
  return {
    listenTcp: nodeSockets.listenTcp,
    connectTcp: (to, signal) => (isAllowed(to) ? nodeSockets.connectTcp(to, signal) : Promise.reject(new Error("no"))),
    async bindUdp(at, receive) {
      const socket = await nodeSockets.bindUdp({ ...at, address: "127.0.0.1" }, receive);
      return { ...socket, send: (bytes, to) => isAllowed(to) && socket.send(bytes, to) };
    },
  };
}

async function serve(onConnection) {
  const server = createServer({ allowHalfOpen: true }, onConnection).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  return server.address().port;
}

/** Boots Linux with a job. `printed` waits for a line of its console. */
async function bootLinux(config, job, hostOverrides = {}) {
  tuneV8();
  const reports = [];
  const host = createNodeHost({ report: (line) => reports.push(line), ...hostOverrides });
  const guest = await referenceGuest("linux64", { job });
  const append = "console=ttyS0 quiet mitigations=off panic=-1";
  const machine = await createMachine({ ...guest, append, reboot: false, ...config }, host);
  onTestFinished(() => machine.stop());
  let text = "";
  machine.serial.onOutput((bytes) => (text += Buffer.from(bytes).toString().replaceAll("\r", "")));
  const ended = machine.run().then(() => text);
  async function printed(line) {
    while (!text.includes(line)) if (await Promise.race([ended, sleep(20)])) expect(text).toContain(line);
  }
  return { machine, reports, printed, ended };
}

/** One boot in which Linux's driver, TCP and BusyBox's clients judge a card and every service of the network. */
async function checkNetwork(nicType, mebibytes) {
  const data = randomBytes(mebibytes * 2 ** 20);
  const download = await serve((socket) => socket.resume().end(data));
  const slowUpload = await serve(async (socket) => {
    const hash = createHash("md5");
    await sleep(1000);
    for await (const chunk of socket.iterator({ destroyOnReturn: false })) {
      hash.update(chunk);
      if (socket.bytesRead < data.length / 4) await sleep(5);
    }
    socket.end(`uploaded ${hash.digest("hex")}\n`);
  });
  const resetting = await serve((socket) => socket.once("data", () => socket.resetAndDestroy()));

  // To the guest's nslookup, a name server on the host that knows no name.
  const udp = createSocket("udp4", (query, from) =>
    udp.send(query.fill(0x81, 2, 3).fill(0x83, 3, 4), from.port, from.address),
  );
  onTestFinished(() => void udp.close());
  await once(udp.bind(0, "127.0.0.1"), "listening");

  const tftpFolder = temporaryDirectory();
  const bootFile = data.subarray(0, 50_000);
  writeFileSync(join(tftpFolder, "boot.bin"), bootFile);
  const records = {
    "example.test A": [{ type: "A", address: "192.0.2.7" }],
    "example.test MX": [{ type: "MX", priority: 10, name: "mail.example.test" }],
    "example.test TXT": [{ type: "TXT", strings: ["hello"] }],
    "_ssh._tcp.example.test SRV": [{ type: "SRV", priority: 1, weight: 2, port: 22, name: "ssh.example.test" }],
  };

  const job = String.raw`
    modprobe -a ${nicType === "virtio" ? "virtio_net" : "e1000"} virtio_rng
    ip address flush dev eth0
    ip link set eth0 up
    cat >/lease <<'END'
#!/bin/sh
[ "$1" = bound ] || exit 0
echo "lease $ip/$mask $router $dns $siaddr $boot_file"
ip address add $ip/$mask dev eth0
ip route add default via $router
echo nameserver $dns >/etc/resolv.conf
END
    chmod +x /lease
    udhcpc -fq -s /lease
    echo "card $(cat /sys/class/net/eth0/address)"
    ping -c 1 -s 20000 10.0.2.2
    nslookup example.test
    nslookup -type=mx example.test
    nslookup -type=txt example.test
    nslookup -type=srv _ssh._tcp.example.test
    nslookup -type=a missing.test
    nslookup -type=a elsewhere.test 10.0.2.2:${udp.address().port}
    tftp -g -b 1024 -r boot.bin -l /tmp/boot 10.0.2.2 2>/dev/null; echo "tftp $(md5sum </tmp/boot)"
    nc 10.0.2.3 80
    wget -O - http://10.0.2.2:${resetting}/
    nc 10.0.2.2 ${download} </dev/null | { sleep 2; cat >/tmp/data; }
    echo "downloaded $(md5sum </tmp/data)"
    nc 10.0.2.2 ${slowUpload} </tmp/data
    nc -l -p 7 -e cat &
    until netstat -ltn | grep -q :7; do sleep 0.1; done
    echo listening; wait
    echo "entropy $(cat /sys/class/misc/hw_random/rng_current) $(head -c 4096 /dev/hwrng | gzip | wc -c)"
    grep ^Tcp: /proc/net/snmp | tail -n 1 | awk '{ print "bad segments", $14 }'
    read -r line
  `;
  const config = { nic: "nat", nicType, macAddress: "02AABBCCDDEE", natHostLoopback: true, rng: true };
  const { machine, reports, printed, ended } = await bootLinux(
    { ...config, tftpFolder, tftpBootFile: "boot.bin" },
    job,
    {
      sockets: confinedSockets([download, slowUpload, resetting, udp.address().port]),
      resolveName: async (name, type) => records[`${name} ${type}`],
    },
  );

  const { hostPort } = await machine.forwardPort({ hostPort: 0, guestPort: 7 });
  await printed("listening");
  const echoed = Buffer.concat(await connect(hostPort, "127.0.0.1").end(bootFile).toArray());
  expect(md5(echoed)).toBe(md5(bootFile));
  await printed("bad segments");
  await machine.serial.send(Buffer.from("\n"));

  const text = await ended;
  for (const expected of [
    "lease 10.0.2.15/24 10.0.2.2 10.0.2.3 10.0.2.4 boot.bin",
    "card 02:aa:bb:cc:dd:ee",
    "20008 bytes from 10.0.2.2",
    "Address: 192.0.2.7",
    "mail exchanger = 10 mail.example.test",
    'text = "hello"',
    "service = 1 2 22 ssh.example.test",
    "can't find missing.test: NXDOMAIN",
    "can't find elsewhere.test: NXDOMAIN",
    `tftp ${md5(bootFile)}`,
    "(10.0.2.3): Connection refused",
    "Connection reset by peer",
    `downloaded ${md5(data)}`,
    `uploaded ${md5(data)}`,
    "bad segments 0",
    "GUEST-DONE 0",
  ]) {
    expect(text).toContain(expected);
  }
  expect(Number(/entropy virtio_rng\S* (\d+)/.exec(text)?.[1])).toBeGreaterThan(4096);
  expect(reports.filter((line) => /e1000|virtio/.test(line))).toEqual([]);
}

describe.skipIf(!(await hasLinuxGuests()))("Linux", { timeout: 900_000 }, () => {
  test.each([
    ["e1000", 100],
    ["virtio", 8],
  ])("uses every service through %s, and moves %i MiB each way to slow readers", checkNetwork);
});
