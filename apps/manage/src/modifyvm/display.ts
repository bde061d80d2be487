import { resolve } from "node:path";
import {
  assignment,
  BadValue,
  choice,
  integer,
  map,
  oneOf,
  onOff,
  type Reader,
  text,
  word,
} from "../arguments/values.js";
import { GRAPHICS_CONTROLLERS } from "../vocabulary.js";
import { change, type Change, type Changes, type Draft, fieldsOf } from "./change.js";

const graphics = fieldsOf(({ settings }) => settings.graphicsAdapter);
const server = fieldsOf(({ settings }) => settings.vrdeServer);

const FILE_PROPERTIES = /^Security\/(CACertificate|ServerCertificate|ServerPrivateKey)$/i;

function setProperty(name: string, value: string, { settings }: Draft): void {
  const { properties } = settings.vrdeServer;
  if (value === "") delete properties[name];
  else properties[name] = FILE_PROPERTIES.test(name) ? resolve(value) : value;
}

function property(name: string, reader: Reader<string | number | boolean>): Reader<Change> {
  return change(reader, (value, draft) => setProperty(name, String(value), draft));
}

export const portList = word("default|PORT[-PORT],…", (value) => {
  if (value === "default" || value === "0") return "3389";
  const isValid = /^\d+(-\d+)?(,\d+(-\d+)?)*$/.test(value) && value.split(/\D/).every((port) => Number(port) < 2 ** 16);
  if (!isValid) throw new BadValue(value, "ports or ranges, as in 5000,5010-5012");
  return value;
});

export const DISPLAY: Changes = {
  "graphics-controller": graphics("graphicsControllerType", choice(GRAPHICS_CONTROLLERS)),
  vram: graphics("vramSize", integer("MIB")),
  "monitor-count": graphics("monitorCount", integer("N", 1)),
  "accelerate-3d": graphics("accelerate3DEnabled", onOff),
  "accelerate-2d-video": graphics("accelerate2DVideoEnabled", onOff),
};

export const REMOTE_DESKTOP: Changes = {
  "vrde|vrdp": server("enabled", onOff),
  "vrde-port|vrdp-port": property("TCP/Ports", portList),
  "vrde-address|vrdp-address": property("TCP/Address", text("ADDRESS")),
  "vrde-auth-type|vrdp-auth-type": server("authType", oneOf("Null", "External", "Guest")),
  "vrde-auth-library": server(
    "authLibrary",
    map(text("default|NAME"), (name) => (name === "default" ? "" : name)),
  ),
  "vrde-multi-con|vrdp-multi-con": server("allowMultiConnection", onOff),
  "vrde-reuse-con|vrdp-reuse-con": server("reuseSingleConnection", onOff),
  "vrde-video-channel|vrdp-video-channel": property("VideoChannel/Enabled", onOff),
  "vrde-video-channel-quality|vrdp-video-channel-quality": property(
    "VideoChannel/Quality",
    integer("PERCENT", 10, 100),
  ),
  "vrde-property": change(assignment, ([name, value], draft) => setProperty(name, value, draft)),
};
