import { signal } from "@preact/signals";

export interface Notice {
  readonly tone: "error" | "info" | "success";
  readonly text: string;
  readonly action?: { readonly label: string; run(): unknown };
}

/** A guest can report without end. Its news gives way first. */
const MAX_NOTICES = 4;
const INFO_LIFE_MS = 12_000;

export const notices = signal<readonly Notice[]>([]);

/** Errors stay until they are dismissed, or another machine starts. */
export function notify(given: Notice): void {
  // To the packages, the user's files lie in the folder "/".
  const notice = { ...given, text: given.text.replace(/(^|\s)"\/(?=[^"])/g, '$1"') };
  const kept = notices.value.filter(({ text }) => text !== notice.text);
  const oldestNews = kept.findIndex(({ tone }) => tone !== "error");
  if (kept.length >= MAX_NOTICES) kept.splice(Math.max(0, oldestNews), 1);
  notices.value = [...kept, notice];
  if (notice.tone !== "error") setTimeout(() => dismiss(notice), INFO_LIFE_MS);
}

export function dismiss(notice: Notice): void {
  notices.value = notices.value.filter((other) => other !== notice);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function notifyOfError(error: unknown): void {
  notify({ tone: "error", text: messageOf(error) });
}

/** Does what the user asked for, or says on the page why that failed. */
export async function act(action: () => unknown): Promise<void> {
  try {
    await action();
  } catch (error) {
    notifyOfError(error);
  }
}
