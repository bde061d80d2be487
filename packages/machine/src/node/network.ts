import { createNodeResolver, hostNameServers, nodeSockets, openTftpFolder } from "@vm/nat/node";
import type { NetworkHost } from "../features/network/index.js";

export const networkHost: NetworkHost = {
  sockets: nodeSockets,
  // A resolver reads the host's settings when it is made, and a laptop changes networks while its guest runs.
  resolveName: (name, type) => createNodeResolver()(name, type),
  nameServers: hostNameServers,
  openTftpFolder,
};
