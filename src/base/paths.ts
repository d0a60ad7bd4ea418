// The names of files, whose folders are separated by `/`.

export function baseName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** With its closing slash; empty for a file that came without a folder. */
export function folderOf({ name }: { name: string }): string {
  return name.slice(0, name.lastIndexOf('/') + 1);
}
