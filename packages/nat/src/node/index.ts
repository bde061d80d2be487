export { createNodeResolver } from "./resolver.js";
export { nodeSockets } from "./sockets.js";
export { openTftpFolder } from "./tftp-folder.js";
