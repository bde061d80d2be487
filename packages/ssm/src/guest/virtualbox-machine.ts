import { SavedStateError } from "../errors.js";
import type { SavedStateHeader } from "../read/container.js";

/** For a program that resumes machines: explains, before any unit is read, why a file of VirtualBox's cannot be. */
export function refuseVirtualBoxMachine({ writtenByVirtualBox, build }: SavedStateHeader): void {
  if (!writtenByVirtualBox) return;
  const writer = build ? `VirtualBox ${build.major}.${build.minor}.${build.build}` : "VirtualBox";
  const problem = `${writer} saved this machine, and it cannot be resumed here: the container is the same, but our devices' units are our own`;
  const remedy = "Resume it in VirtualBox, or take its RAM and screenshot out with vm-ssm extract.";
  throw new SavedStateError("SSM_VIRTUALBOX_MACHINE", problem, { remedy });
}
