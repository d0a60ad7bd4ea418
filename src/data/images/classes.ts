import { groupBy } from '../../base/collections';
import { folderOf } from '../../base/paths';
import { seededRandom } from '../../base/random';
import { listed } from '../../base/wording';
import { namedClasses } from '../labels';

const ORDER_SEED = 1;
const NAMES_SHOWN = 3;

interface Named {
  name: string;
}

export function someOf(names: string[], separator?: string): string {
  return listed(names, NAMES_SHOWN, separator);
}

/** The name of the folder that holds an image, which is its class. */
export function classFolderOf({ name }: Named): string {
  return name.split('/').at(-2) ?? '';
}

/** The few images that lie beside the class folders, such as a cover picture. */
export function straysAmong<Image extends Named>(images: Image[]): Set<Image> {
  const paths = new Set(images.map(folderOf));
  const parents = new Set([...paths].filter(Boolean).map((path) => folderOf({ name: path.slice(0, -1) })));
  const strays = images.filter((image) => parents.has(folderOf(image)));
  const classPaths = [...paths].filter((path) => !parents.has(path));
  return new Set(classPaths.length > 1 && strays.length < images.length / 2 ? strays : []);
}

export interface Classes {
  /** By index. Empty when there are no labels. */
  classes: string[];
  /** The class of each folder; null when the folders cannot be the model's classes. */
  indices: Map<string, number> | null;
  note: string | null;
}

/** `outputs` is the number of the model's classes, where it is known, and `names` are its own for them. */
export function classesOf(images: Named[], outputs: number | null, names?: string[]): Classes {
  // By code unit, as training libraries sort them: capitals come first.
  const folders = [...new Set(images.map(classFolderOf))].sort();
  const unlabelled = (why: string): Classes => ({ classes: [], indices: null, note: `no labels, as ${why}.` });
  if (folders.every((folder) => /^\d{1,5}$/.test(folder))) {
    const last = folders.reduce((most, folder) => Math.max(most, Number(folder)), 0);
    if (outputs !== null && last >= outputs) {
      return unlabelled(`there is a folder ${last} and the model's classes run from 0 to ${outputs - 1}`);
    }
    const classes = Array.from({ length: outputs ?? last + 1 }, (_, index) => String(index));
    return { classes, indices: new Map(folders.map((folder) => [folder, Number(folder)])), note: null };
  }
  const named = namedClasses(folders, names);
  if (names && named)
    return { classes: names, indices: named, note: 'the folders have the names of the model’s classes.' };
  if (folders.length === 1 || folders.includes('')) return unlabelled('the images are not in class folders');
  if (outputs !== null && folders.length !== outputs) {
    return unlabelled(`${folders.length} folders cannot name the model's ${outputs} classes; name them by class index`);
  }
  const listed = someOf(folders.map((folder, index) => `${index} ${folder}`));
  return {
    classes: folders,
    indices: new Map(folders.map((folder, index) => [folder, index])),
    note: `classes are the folders in alphabetical order (${listed}); if the model's order differs, name them by index.`,
  };
}

/** A seeded order in which every leading part holds each folder's share. */
export function mixedOrder<Image extends Named>(images: Image[]): Image[] {
  const random = seededRandom(ORDER_SEED);
  return groupBy(images, classFolderOf)
    .flatMap((members) => {
      const shuffled = members.map((image) => ({ image, key: random() })).sort((a, b) => a.key - b.key);
      return shuffled.map(({ image }, rank) => ({ image, key: (rank + random()) / members.length }));
    })
    .sort((a, b) => a.key - b.key)
    .map(({ image }) => image);
}
