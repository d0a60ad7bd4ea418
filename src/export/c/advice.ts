import type { FormatInfo } from '../advice';

/** The header's name and the test's, beside the source file `name`. A name that C could not include is made plain. */
export function filesBeside(name: string): [header: string, test: string] {
  const stem = name.replace(/\.c$/i, '').replace(/[^\w.-]/g, '_');
  return [`${stem}.h`, `${stem}_test.c`];
}

const word = (path: string): string => (/^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`);

export const C_INFO: FormatInfo = {
  kind: 'file',
  label: 'C',
  readers: 'Any C99 compiler',
  summary: 'A header and a source file that use integers only, with no heap and no library, and test vectors.',
  ending: '.c',
  beside: filesBeside,
  loading(path) {
    const name = path.replace(/^.*[/\\]/, '');
    return [
      `cc -std=c99 -O2 ${word(path)} ${word(path.slice(0, -name.length) + filesBeside(name)[1])} -o test && ./test`,
    ];
  },
};
