import { InputError } from '../../base/errors';
import { checkJsonLimits, isJsonObject } from '../../base/json';
import { checked } from '../../base/schema';
import { givenOptions, givenOptionsSchema, type DataOptions } from '../../data/options';
import { parseRecipe } from '../../recipe/parse';
import type { Recipe } from '../../recipe/recipe';
import type { Origin } from '../state/origin';
import { PAGE_LABELS, type PageId } from '../state/page';

const LINK_VERSION = '1';

/** What the address holds after its `#`, which is never sent to a server. */
export interface Link {
  page: PageId;
  origin: Origin | null;
  recipe: Recipe | null;
  /** The data options that the user set, if any. */
  data?: Partial<DataOptions>;
}

/** Only the fields that differ from the defaults, which a version of the recipe never changes. */
function shortRecipe(recipe: Recipe): string {
  const defaults: Record<string, unknown> = parseRecipe({});
  const differs = ([key, value]: [string, unknown]): boolean => JSON.stringify(value) !== JSON.stringify(defaults[key]);
  return JSON.stringify(Object.fromEntries(Object.entries(recipe).filter(differs)));
}

export function hashOf({ page, origin, recipe, data = {} }: Link): string {
  const options = JSON.stringify(givenOptions(data));
  const fields = Object.entries({
    page: page !== 'studio' && page,
    ...origin,
    recipe: recipe && shortRecipe(recipe),
    data: options !== '{}' && options,
  });
  const given = fields.filter((field): field is [string, string] => Boolean(field[1]));
  return given.length === 0 ? '' : `#${new URLSearchParams([['v', LINK_VERSION], ...given]).toString()}`;
}

function jsonIn(text: string, source: string): unknown {
  checkJsonLimits(text, source);
  try {
    return JSON.parse(text);
  } catch {
    throw new InputError(`${source} is not JSON. It may have been cut short.`);
  }
}

/** A link leaves out the plain defaults, so nothing else may be inferred for it. */
function recipeIn(text: string): Recipe {
  const given = jsonIn(text, 'The link’s recipe');
  return parseRecipe(isJsonObject(given) ? { ...parseRecipe({}), ...given } : given, 'The link’s recipe');
}

export function parseLink(hash: string): Link {
  const {
    v,
    page = 'studio',
    demo,
    model,
    hub,
    recipe,
    data,
  } = Object.fromEntries(new URLSearchParams(hash.slice(1))) as Partial<Record<string, string>>;
  if (v !== undefined && v !== LINK_VERSION) {
    throw new InputError(`The link is of version ${v}, and this page reads version ${LINK_VERSION}.`);
  }
  if (!Object.hasOwn(PAGE_LABELS, page)) throw new InputError(`The link names a page that does not exist: ${page}`);
  return {
    page: page as PageId,
    origin: demo ? { demo } : model ? { model, ...(hub && { hub }) } : null,
    recipe: recipe === undefined ? null : recipeIn(recipe),
    ...(data !== undefined && {
      data: checked(givenOptionsSchema, jsonIn(data, 'The link’s data'), 'The link’s data'),
    }),
  };
}
