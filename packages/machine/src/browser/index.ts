export { createBrowserHost } from "./host.js";
