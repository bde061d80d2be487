// These work on what `DiskFiles.realPath` returns.

export const folderOf = (path: string): string => path.slice(0, path.lastIndexOf("/") + 1);
export const nameOf = (path: string): string => path.slice(path.lastIndexOf("/") + 1);
export const isInside = (folder: string, path: string): boolean => path.startsWith(folder.replace(/\/?$/, "/"));

/** The path of a file that the image at `from` names, perhaps as Windows would. */
export function besides(from: string, name: string): string {
  const path = name.replaceAll("\\", "/");
  return /^([a-z]:)?\//i.test(path) ? path : folderOf(from) + path;
}

/** How the image at `from` names the file at `to`. */
export function relativeName(from: string, to: string): string {
  const [folders, parts] = [from.split("/").slice(0, -1), to.split("/")];
  let shared = 0;
  while (shared < folders.length && folders[shared] === parts[shared]) shared++;
  return shared === 0 ? to : "../".repeat(folders.length - shared) + parts.slice(shared).join("/");
}
