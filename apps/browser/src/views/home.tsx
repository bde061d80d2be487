import { useSignal } from "@preact/signals";
import { Play } from "lucide-preact";
import type { ComponentChildren, VNode } from "preact";
import { useEffect } from "preact/hooks";
import { formatSize } from "../page/format.js";
import { LINUX_TITLE, startGuest } from "../page/guests.js";
import { fetchGuestIndex, type GuestIndex } from "../site-files.js";
import { LibraryPanel } from "./library.js";
import { OwnFiles } from "./own-files.js";
import { Brand } from "./parts.js";

export function Home(): VNode {
  const index = useSignal<GuestIndex>();
  useEffect(() => void fetchGuestIndex().then((fetched) => (index.value = fetched)), []);
  const linuxBytes = index.value?.linux?.reduce((sum, size) => sum + size);
  const lacksLinux = index.value !== undefined && linuxBytes === undefined;

  return (
    <main class="home">
      <div class="hero">
        <Brand />
        <h1>A 64-bit PC, in this tab</h1>
        <p>
          It translates x86-64 code to WebAssembly as it runs, and boots operating systems unmodified. There is nothing
          to install, and nothing leaves your browser.
        </p>
      </div>
      <div class="guests">
        <GuestCard guest="demo" title="Demo guest" fact="Starts at once" art={<img src="julia.webp" alt="" />}>
          A tiny kernel of our own. Play its piano with keys, mouse or finger, and each note reshapes a fractal.
        </GuestCard>
        <GuestCard
          guest="linux"
          title={LINUX_TITLE}
          fact={lacksLinux ? "Not in this build" : linuxBytes ? `Fetches ${formatSize(linuxBytes)}` : ""}
          art={<ShellArt />}
          disabled={lacksLinux}
        >
          Debian's stock kernel boots to a BusyBox shell, with a sound card and a microphone.
        </GuestCard>
      </div>
      <OwnFiles hasLinux={!lacksLinux} />
      <LibraryPanel isMachineOn={false} />
    </main>
  );
}

interface GuestCardProps {
  readonly guest: string;
  readonly title: string;
  readonly fact: string;
  readonly art: VNode;
  readonly disabled?: boolean;
  readonly children: ComponentChildren;
}

function GuestCard({ guest, title, fact, art, disabled, children }: GuestCardProps): VNode {
  return (
    <button type="button" class="guest" disabled={disabled} onClick={() => startGuest(guest)}>
      <span class="art" aria-hidden>
        {art}
      </span>
      <span class="about">
        <strong>{title}</strong>
        <span>{children}</span>
      </span>
      <span class="go">
        <span class="button primary">
          <Play aria-hidden /> Start
        </span>
        <span>{fact}</span>
      </span>
    </button>
  );
}

function ShellArt(): VNode {
  const prompt = <b>root@vm:~# </b>;
  return (
    <code>
      {prompt}uname -sm{"\nLinux x86_64\n"}
      {prompt}echo '4*a(1)' | bc -l{"\n3.14159265358979323844\n"}
      {prompt}
      <i />
    </code>
  );
}
