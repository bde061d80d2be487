import { CircleAlert, CircleCheck, Info, X } from "lucide-preact";
import type { VNode } from "preact";
import { dismiss, notices, type Notice } from "../page/notices.js";
import { Button } from "./parts.js";

const ICONS = { error: CircleAlert, info: Info, success: CircleCheck };

export function Notices(): VNode {
  return (
    <aside class="notices" aria-label="Messages" aria-live="polite">
      {notices.value.map((notice) => (
        <NoticeCard key={notice} notice={notice} />
      ))}
    </aside>
  );
}

function NoticeCard({ notice }: { notice: Notice }): VNode {
  const { tone, text, action } = notice;
  const Icon = ICONS[tone];
  return (
    <div class={`notice ${tone}`}>
      <Icon aria-hidden />
      <p role={tone === "error" ? "alert" : undefined}>{text}</p>
      {action && <Button label={action.label} onClick={action.run} />}
      <Button label="Dismiss" icon={X} look="icon" onClick={() => dismiss(notice)} />
    </div>
  );
}
