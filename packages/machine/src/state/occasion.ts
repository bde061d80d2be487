/** Why a machine is being saved. */
export interface SaveOccasion {
  /** After `suspend` and `teleport` the machine ends. After `checkpoint` it goes on, and the file must stay good. */
  readonly purpose: "suspend" | "checkpoint" | "teleport";
  /** The absolute path that the state will have, if it goes to a file. */
  readonly file?: string;
}

/** Where the state that a machine resumes from came from. */
export interface StateOrigin {
  /** `resume`: the state is used up. `restore`: it may be resumed again, so nothing that it refers to may change. */
  readonly purpose: "resume" | "restore" | "teleport";
  /** The absolute path of the state, if it is a file. */
  readonly file?: string;
}

/** Called once a save is over. Unless it was a checkpoint, the machine ends if `saved`, and goes on if not. */
export type AfterSave = (outcome: { readonly saved: boolean }) => void | Promise<void>;

/** Called with the guest paused, before the final pass. To give the save up, throw. */
export type BeforeSave = (occasion: SaveOccasion) => AfterSave | void | Promise<AfterSave | void>;
