import { buildAll } from "./build/all.js";
import { checkApiReports } from "./build/api-reports.js";

const built = await buildAll();
process.exitCode = checkApiReports({ update: true }) && built ? 0 : 1;
