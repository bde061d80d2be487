import { type ControlCommands, type ControlRequest, requiredText } from "../control/commands.js";
import { UsageError } from "../errors.js";
import { remoteDesktopOf, type RemoteDesktopStatus } from "./remote-desktop.js";

/** Each answers with the server's status. */
export const remoteDesktopCommands: ControlCommands = {
  vrdeinfo: ({ session }) => remoteDesktopOf(session).status,
  async vrde({ session, parameters: { enabled } }: ControlRequest): Promise<RemoteDesktopStatus> {
    if (typeof enabled !== "boolean") throw new UsageError('The parameter "enabled" must be true or false.');
    await remoteDesktopOf(session).setEnabled(enabled);
    return remoteDesktopOf(session).status;
  },
  vrdeport: (request) => setProperty(request, "TCP/Ports", requiredText(request, "ports")),
  vrdeproperty: (request) => setProperty(request, requiredText(request, "name"), requiredText(request, "value")),
};

async function setProperty({ session }: ControlRequest, name: string, value: string): Promise<RemoteDesktopStatus> {
  await remoteDesktopOf(session).setProperty(name, value);
  return remoteDesktopOf(session).status;
}
