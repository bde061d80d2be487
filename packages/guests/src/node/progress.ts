export interface LinuxGuestProgress {
  /** What is going on, for people: "Downloading Debian's Linux". */
  step: string;
  /** How much of the step is done, from 0 to 1, where that is known. */
  fraction?: number;
}

export type ProgressListener = (progress: LinuxGuestProgress) => void;
