import type { ByteSink, ByteSource, ProgressOptions } from "@vm/ssm";

/** A place that takes a saved state as a whole or not at all. `@vm/machine/node` has `stateFile`. */
export interface StateDestination {
  /** The absolute path that the state will have, if it is a file. */
  readonly file?: string;
  /** Calls `state.save` once, and resolves when the state is safe. */
  store(state: { save(sink: ByteSink): Promise<void> }): Promise<void>;
}

export interface StateSource {
  /** The absolute path of the state, if it is a file. */
  readonly file?: string;
  open(): Promise<ByteSource>;
}

export interface SaveOptions extends ProgressOptions {
  /**
   * - `checkpoint`, the default: RAM is copied while the guest runs, and the guest goes on afterwards.
   * - `suspend`: the guest is paused at once, and the run ends as `saved`.
   * - `teleport`: RAM is copied while the guest runs, and the run ends as `teleported`.
   */
  readonly purpose?: "checkpoint" | "suspend" | "teleport";
}

export interface ResumeOptions extends ProgressOptions {
  /** With `restore`, the default, the state stays good for another time. With the others, its disks move on. */
  readonly purpose?: "restore" | "resume" | "teleport";
}
