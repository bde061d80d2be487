import type { Unit } from "@vm/ssm";
import type { ScreenImage } from "@vm/ssm/guest";
import type { BeforeSave } from "./occasion.js";

/** What the features have added to saving and resuming. */
export class StateHooks {
  readonly units: Unit[] = [];
  readonly beforeSave: BeforeSave[] = [];
  readonly beforeResume: (() => void | Promise<void>)[] = [];
  screenshot: () => ScreenImage | undefined = () => undefined;
}
