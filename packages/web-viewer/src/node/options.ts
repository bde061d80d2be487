import type { ViewerCredentials } from "../protocol.js";
import type { ViewedMachine } from "../screen/types.js";

/** A viewer's claim to the machine. */
export interface ViewerLogin extends Required<ViewerCredentials> {
  /** Always `web-viewer`. */
  readonly caller: string;
  readonly address: string;
  /** Unique among this server's viewers. */
  readonly clientId: number;
}

/** Decides who may connect. `createLoginGate` of `@vm/vrdp/node` makes one that slows repeated tries. */
export interface ViewerGate {
  /** @param presence - Aborts when the viewer leaves. */
  admit(login: ViewerLogin, presence: AbortSignal): Promise<"granted" | "wrong" | "too-many-tries">;
}

/** A viewer came, went, or did not get in. A reason starts in lower case, such as "its login was wrong". */
export type WebViewerEvent =
  | { readonly type: "connect"; readonly address: string; readonly user: string }
  | { readonly type: "disconnect"; readonly address: string; readonly user: string; readonly reason: string }
  | { readonly type: "refusal"; readonly address: string; readonly reason: string };

/** What {@link listenWebViewer} serves, where and to whom. */
export interface WebViewerOptions {
  readonly machine: ViewedMachine;
  /** The default, 0, is any free port. */
  readonly port?: number;
  /** The default is 127.0.0.1, and `*` is every interface. */
  readonly address?: string;
  /** Without one, everybody is let in. */
  readonly gate?: ViewerGate;
  /** Lets a server without a gate listen beyond loopback. */
  readonly allowAnyone?: boolean;
  /** A certificate and its key in PEM. With them the server speaks HTTPS. */
  readonly tls?: { readonly cert: string; readonly key: string };
  /** Lets a server without `tls` listen beyond loopback. */
  readonly allowPlainText?: boolean;
  /** Pages of other origins that may connect, such as `https://example.com`. `*` is any, and needs a gate. */
  readonly origins?: readonly string[];
  /** Ignores the viewers' keys and pointers. */
  readonly viewOnly?: boolean;
  onEvent?(event: WebViewerEvent): void;
}
