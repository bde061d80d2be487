// How a command runs over the serial console. The host types `launchLine` at the guest's shell, which hands the
// console to the agent below. From then on the console is raw and carries frames:
//
//   guest to host   "\x1eVM1 KIND NUMBER\n"   out, err: NUMBER bytes follow
//                                             read:     the guest has room for NUMBER bytes of input
//                                             exit:     the command ended with status NUMBER
//   host to guest   "LENGTH\n" and the bytes  one for each read; an empty one ends a stream
//
// The first input stream is the command, and the second is its standard input. The guest asks for each piece, so its
// terminal's buffer never overflows. Anything between frames, such as a kernel message, is not the command's output.

export const readyMark = "GUEST-READY";

export const agentPath = "/sbin/vm-agent";

/** The first character, Ctrl-U, erases whatever stands at the prompt. */
export const launchLine = `\x15exec ${agentPath}\n`;

export const frameMark = 0x1e;
export const frameHeader = /^\x1eVM1 (out|err|read|exit) (\d{1,5})\n$/;
export const longestFrameHeader = "\x1eVM1 exit 99999\n".length;

export const agentScript = String.raw`#!/bin/sh
# Runs one command for the host, with its input, output and status framed on the console.
stty raw -echo
dmesg -n 1
work=$(mktemp -d /run/vm-agent.XXXXXX)
mkfifo "$work/in" "$work/out" "$work/err"
exec 3<&0 4>&1

header() { printf '\036VM1 %s %d\n' "$1" "$2"; }

# Copies one stream from the host to standard output.
receive() {
  while header read 16384 >&4 && read -r length <&3 && [ "$length" -gt 0 ]; do
    dd bs="$length" count=1 iflag=fullblock status=none <&3 2>/dev/null || break
  done
}

# Frames standard input as KIND. A frame is one write, which the terminal does not mix with another.
send() {
  while dd bs=32k count=1 status=none of="$work/$1.data" && [ -s "$work/$1.data" ]; do
    { header "$1" "$(stat -c %s "$work/$1.data")" && cat "$work/$1.data"; } >"$work/$1.frame"
    dd bs=64k status=none if="$work/$1.frame" >&4
  done
}

# The dot keeps the command's last line ends from being dropped.
command=$(receive; echo .)
receive >"$work/in" &
send out <"$work/out" &
senders=$!
send err <"$work/err" &
senders="$senders $!"
# Opening a FIFO waits, and ash gives up if a child ends meanwhile. A subshell has no children.
(exec setsid sh -c "${"${command%.}"}" <"$work/in" >"$work/out" 2>"$work/err" 3<&- 4>&-)
status=$?
wait $senders
header exit $status
`;
