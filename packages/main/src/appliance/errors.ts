import { VirtualBoxError } from "../errors.js";

const MAX_QUOTED_LENGTH = 200;

/** For text that an appliance chose, which may be long or hold anything. */
export const quote = (text: string): string => JSON.stringify(text.slice(0, MAX_QUOTED_LENGTH));

/** The caller adds which appliance it is. */
export function badAppliance(problem: string): VirtualBoxError {
  return new VirtualBoxError("VBOX_E_FILE_ERROR", problem);
}
