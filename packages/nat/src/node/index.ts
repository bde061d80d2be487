export { createNodeResolver, hostNameServers } from "./resolver.js";
export { nodeSockets } from "./sockets.js";
export { openTftpFolder } from "./tftp-folder.js";
