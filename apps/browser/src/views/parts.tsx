// Small pieces that many views share.
import { X, type LucideIcon } from "lucide-preact";
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useId, useRef } from "preact/hooks";
import { act } from "../page/notices.js";

interface ButtonProps {
  readonly label: string;
  readonly icon?: LucideIcon;
  /** `icon` hides the label from the eye, and `compact` does so at a phone's width. */
  readonly look?: "primary" | "danger" | "icon" | "compact";
  /** A longer name for screen readers and the tooltip. It should hold the label. */
  readonly title?: string;
  readonly pressed?: boolean;
  readonly disabled?: boolean;
  /** Without it, the button submits its form. */
  onClick?(): unknown;
}

export function Button({ label, icon: Icon, look, title, pressed, disabled, onClick }: ButtonProps): VNode {
  return (
    <button
      type={onClick ? "button" : "submit"}
      class={`button ${look ?? ""}`}
      title={title ?? (look === "icon" || look === "compact" ? label : undefined)}
      aria-label={title}
      aria-pressed={pressed}
      disabled={disabled}
      onClick={onClick && (() => act(onClick))}
    >
      {Icon && <Icon aria-hidden />}
      <span class="label">{label}</span>
    </button>
  );
}

interface PanelProps {
  readonly title: string;
  readonly class?: string;
  readonly tools?: ComponentChildren;
  readonly children: ComponentChildren;
}

export function Panel({ title, class: name = "", tools, children }: PanelProps): VNode {
  const id = useId();
  return (
    <section class={`panel ${name}`} aria-labelledby={id}>
      <header>
        <h2 id={id}>{title}</h2>
        <div class="tools">{tools}</div>
      </header>
      {children}
    </section>
  );
}

interface DialogProps {
  readonly title: string;
  readonly children: ComponentChildren;
  onClose(): void;
}

/** It is open for as long as it is rendered. */
export function Dialog({ title, children, onClose }: DialogProps): VNode {
  const id = useId();
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => dialog.current!.showModal(), []);
  return (
    <dialog ref={dialog} aria-labelledby={id} onClose={onClose}>
      <header>
        <h2 id={id}>{title}</h2>
        <Button label="Close" icon={X} look="icon" onClick={() => dialog.current!.close()} />
      </header>
      {children}
    </dialog>
  );
}

export function Brand(): VNode {
  return (
    <span class="brand">
      <img src="icon.svg" alt="" width="28" height="28" />
      @vm
    </span>
  );
}

/** A form's `onSubmit` that stays on the page, and gives the fields by their names. */
export function withFields(handle: (fields: Record<string, string>) => unknown): (event: SubmitEvent) => void {
  return (event) => {
    event.preventDefault();
    const fields = Object.fromEntries(new FormData(event.currentTarget as HTMLFormElement));
    void act(() => handle(fields as Record<string, string>));
  };
}
