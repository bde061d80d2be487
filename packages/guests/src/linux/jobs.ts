/** The scripts that `job=NAME` on the kernel's command line runs. */
export const jobs: Record<string, string> = {
  bench: String.raw`# Prints BEGIN and END around each workload. The host times the marks: a guest's clock proves nothing.
# The last word of an END line is a checksum, the same on every correct machine.
cd /tmp
seq 1 1500000 >numbers
workload() {
  echo "BEGIN $1"
  echo "END $1 $(sh -c "$2" | md5sum | cut -c1-8)"
}
workload gzip 'gzip -9 <numbers'
workload bzip2 'bzip2 <numbers | bzip2 -d'
workload sha256 'for i in 1 2 3 4 5 6 7 8 9 10; do sha256sum numbers; done'
workload sort 'head -n 300000 numbers | rev | sort'
workload awk "awk 'BEGIN { for (i = 1; i < 1000000; i++) s += (i % 7 - 3) / (i * 1.5); printf \"%.6f\", s }'"
workload shell 'i=0; while [ $i -lt 100000 ]; do i=$((i + 1)); done; echo $i'
workload spawn 'for i in $(seq 500); do /bin/true; /bin/echo $i; done'
workload syscall 'dd if=/dev/zero bs=1 count=500000 2>/dev/null'
`,

  count: String.raw`# A hash chain, a line a step: a run that is saved, restored or moved must print the same lines.
link=start
for step in $(seq 400); do
  link=$(echo "$link" | sha256sum | cut -c1-32)
  echo "STEP $step $link"
  usleep 50000
done
`,

  play: String.raw`# Plays 2 s of a known byte pattern (no zero bytes) on the first sound card: S16_LE, 48 kHz, stereo.
# On the host, the output of "seq 1 100000 | head -c 384000" is what must arrive.
modprobe -a snd-hda-codec-generic virtio_snd snd-hda-intel snd-intel8x0 snd_xen_front 2>/dev/null
for attempt in $(seq 100); do [ -e /dev/snd/pcmC0D0p ] && break; usleep 100000; done
aplay -l
for control in Master PCM; do amixer -q -c 0 sset $control 0dB unmute 2>/dev/null; done
seq 1 100000 | head -c 384000 >/tmp/pattern
echo BEGIN play
aplay -D hw:0 -t raw -f S16_LE -r 48000 -c 2 /tmp/pattern
status=$?
echo END play
exit $status
`,
};
