/** A file from a drop, a demo or the disk. A Blob can be read by slices in the browser and in Node alike. */
export interface SourceFile {
  /** The file's name, with its folders (separated by `/`) when it came inside one. */
  name: string;
  blob: Blob;
}

export async function readBytes(file: SourceFile, start = 0, end = file.blob.size): Promise<Uint8Array<ArrayBuffer>> {
  return new Uint8Array(await file.blob.slice(start, end).arrayBuffer());
}

/** A path that a file names, with `/` between its parts. Null unless it leads to something inside that file's folder. */
export function pathInside(written: string): string | null {
  const parts = written.split(/[/\\]/).filter((part) => part !== '' && part !== '.');
  const isRooted = /^([/\\]|[a-z][a-z\d+.-]*:)/i.test(written);
  return isRooted || parts.length === 0 || parts.includes('..') ? null : parts.join('/');
}
