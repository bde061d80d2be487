// The entry of /vm-viewer.js. src/node/element-script.json is its bundle, which element-script.test.ts keeps current.
import { ViewerElement } from "./viewer-element.js";

ViewerElement.define();
