// npm runs this when it installs the repository from git. The installed package is the bundled commands.
import { writeRootCommands } from "./build/commands.js";

await writeRootCommands();
