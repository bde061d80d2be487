import { useSignal } from "@preact/signals";
import { Upload } from "lucide-preact";
import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import { notify } from "../page/notices.js";
import { currentSession } from "../page/session.js";
import { addFiles, tray } from "../page/tray.js";
import { Home } from "./home.js";
import { MachinePage } from "./machine-page.js";
import { Notices } from "./notices.js";
import { StateDialog } from "./state-dialog.js";

export function App(): VNode {
  const session = currentSession.value;
  useEffect(() => {
    document.title = session ? `${session.title} · @vm` : "@vm: a PC in your browser";
    scrollTo(0, 0);
  }, [session]);
  return (
    <>
      {session ? <MachinePage key={session} session={session} /> : <Home />}
      <footer class="page-footer">
        @vm is under the MIT licence. Linux, BusyBox and SeaBIOS come from Debian, under their own.{" "}
        <a href="licences.txt" target="_blank">
          Licences and sources
        </a>
      </footer>
      <StateDialog />
      <Notices />
      <DropTarget />
    </>
  );
}

/** The whole window takes files. Left to itself, a browser would open them in the machine's place. */
function DropTarget(): VNode | null {
  const isOver = useSignal(false);
  useEffect(() => {
    const listening = new AbortController();
    const listen = (type: "dragover" | "dragleave" | "drop", handle: (event: DragEvent) => void): void =>
      window.addEventListener(type, (event) => event.dataTransfer?.types.includes("Files") && handle(event), {
        signal: listening.signal,
      });
    listen("dragover", (event) => {
      event.preventDefault();
      isOver.value = true;
    });
    listen("dragleave", (event) => (isOver.value = event.relatedTarget !== null));
    listen("drop", (event) => {
      event.preventDefault();
      isOver.value = false;
      void takeDroppedFiles(event.dataTransfer!.files);
    });
    return () => listening.abort();
  }, []);
  if (!isOver.value) return null;
  return (
    <div class="drop-veil">
      <Upload /> Drop your files anywhere
    </div>
  );
}

async function takeDroppedFiles(files: FileList): Promise<void> {
  const before = tray.value;
  await addFiles(files);
  if (!currentSession.value || tray.value === before) return;
  notify({ tone: "info", text: "Your files wait on the start page, for the next machine." });
}
