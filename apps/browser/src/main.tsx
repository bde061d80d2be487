import { render } from "preact";
import { startGuest } from "./page/guests.js";
import { refreshLibrary } from "./page/library.js";
import { act, notifyOfError } from "./page/notices.js";
import { missingFeatures } from "./page/requirements.js";
import { App } from "./views/app.js";
import { Unsupported } from "./views/unsupported.js";

const root = document.querySelector("#app")!;
const missing = missingFeatures();
root.replaceChildren();
render(missing.length > 0 ? <Unsupported missing={missing} /> : <App />, root);

// Nothing fails in silence.
addEventListener("unhandledrejection", ({ reason }) => notifyOfError(reason));
// Another tab may have changed what is kept.
addEventListener("focus", refreshLibrary);
void refreshLibrary();

const guest = new URLSearchParams(location.search).get("guest");
if (guest !== null && missing.length === 0) void act(() => startGuest(guest));
