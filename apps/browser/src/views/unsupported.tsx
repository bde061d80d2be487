import type { VNode } from "preact";
import { Brand } from "./parts.js";

export function Unsupported({ missing }: { missing: readonly string[] }): VNode {
  return (
    <main class="home">
      <div class="hero" role="alert">
        <Brand />
        <h1>This browser cannot run the machine</h1>
        <p>
          It lacks {missing.join(" and ")}. Try a current Chrome, Edge, Firefox or Safari. A lockdown or enhanced
          security mode may also have switched {missing.length > 1 ? "them" : "it"} off for this site.
        </p>
      </div>
    </main>
  );
}
