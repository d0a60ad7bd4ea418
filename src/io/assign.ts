import { groupBy } from '../base/collections';
import { InputError } from '../base/errors';
import type { SourceFile } from '../base/files';
import { baseName, folderOf } from '../base/paths';
import { areLabelsOf } from '../data/text/questions';
import { COMMON_IMAGE_NAME } from './names';

type Role = 'calibration' | 'evaluation';

/** The files of one data set, and the path that they go by. */
interface DataSet {
  name: string;
  files: SourceFile[];
}

function roleOf(path: string): Role | null {
  // A file's own name says more than its folders'. Words start at a boundary, so "latest" is not a test set.
  for (const part of path.split('/').reverse()) {
    const words = part.replace(/([a-z])([A-Z])/g, '$1 $2').toLowerCase();
    if (/(?<![a-z])(calib|train)/.test(words)) return 'calibration';
    if (/(?<![a-z])(eval|test|valid|(val|dev)(?![a-z]))/.test(words)) return 'evaluation';
  }
  return null;
}

/** One set, unless its folders are splits. A class may be called "train", so one such folder among many is no split. */
function imageSets(images: SourceFile[]): DataSet[] {
  if (images.length === 0) return [];
  const paths = images.map((file) => folderOf(file).split('/').slice(0, -1));
  let depth = 0;
  while (depth < paths[0].length && paths.every((path) => path[depth] === paths[0][depth])) depth++;
  const upTo = (file: SourceFile, end: number): string => folderOf(file).split('/').slice(0, end).join('/');
  const splitEnd = (file: SourceFile): number =>
    1 +
    folderOf(file)
      .split('/')
      .findIndex((part, i) => i >= depth && roleOf(part) !== null);
  const splitBy = (end: (file: SourceFile) => number): DataSet[] =>
    groupBy(images, (file) => upTo(file, end(file))).map((files) => ({ name: upTo(files[0], end(files[0])), files }));

  if (images.every(splitEnd)) return splitBy(splitEnd);
  const branches = splitBy(() => depth + 1);
  const holdClasses = paths.every((path) => path.length > depth + 1);
  return branches.length === 2 && holdClasses && images.some((file) => splitEnd(file) === depth + 1)
    ? branches
    : splitBy(() => depth);
}

/** Decides which data set calibrates and which evaluates: by name where the name tells, and then by order. */
export function assignData(data: SourceFile[]): { calibration?: SourceFile[]; evaluation?: SourceFile[] } {
  const isImage = ({ name }: SourceFile): boolean => COMMON_IMAGE_NAME.test(name);
  const sets = [
    ...data
      .filter((file) => !isImage(file) && !data.some((other) => areLabelsOf(file, other)))
      .map((file) => ({ name: file.name, files: [file, ...data.filter((labels) => areLabelsOf(labels, file))] })),
    ...imageSets(data.filter(isImage)),
  ].sort((a, b) => data.indexOf(a.files[0]) - data.indexOf(b.files[0]));
  if (sets.length > 2) {
    const name = sets[2].name || sets[2].files[0].name;
    throw new InputError(`${name}: one data set too many; give one for calibration and one for evaluation`);
  }
  const roles = sets.map(({ name }) => roleOf(name));
  // Of a validation set and a test set, the test set is the one to hold out.
  const isTest = sets.map(({ name }) => /(?<![a-z])test/i.test(baseName(name)));
  const swapped =
    roles[0] === roles[1] ? isTest[0] && isTest[1] === false : roles[0] === 'evaluation' || roles[1] === 'calibration';
  const [calibration, evaluation] = swapped ? [sets.at(1), sets.at(0)] : sets;
  return {
    ...(calibration && { calibration: calibration.files }),
    ...(evaluation && { evaluation: evaluation.files }),
  };
}

/** The two sets of a folder whose files' names say what each is for. Null for any other folder. */
export function splitsIn(
  folder: string,
  data: SourceFile[],
): { calibration: SourceFile[]; evaluation: SourceFile[] } | null {
  const inside = ({ name }: SourceFile): string => name.slice(folder.length);
  // The outermost name decides: ImageNet's pictures are all called "val".
  const roleIn = (file: SourceFile): Role | null => inside(file).split('/').map(roleOf).find(Boolean) ?? null;
  const groups = groupBy(data, roleIn);
  const [validation, test] = [/valid|(?<![a-z])(val|dev)/i, /test/i].map((word) =>
    data.filter((file) => word.test(inside(file))),
  );
  if (
    groups.length === 1 &&
    validation.length > 0 &&
    test.length > 0 &&
    validation.length + test.length === data.length
  ) {
    return { calibration: validation, evaluation: test };
  }
  const [calibration, evaluation] = (['calibration', 'evaluation'] as const).map((role) =>
    groups.find(([file]) => roleIn(file) === role),
  );
  return groups.length === 2 && calibration && evaluation ? { calibration, evaluation } : null;
}
