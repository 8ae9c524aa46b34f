import { differsOnlyInCase, inAnyCase } from '../same-name.js';
import { typeOf, usualName } from './attribute-names.js';
import type { DirectoryEntry } from './connections/directory.js';
import { assertionValue } from './connections/encode-filter.js';
import { nameIn, textsOf } from './entry-attributes.js';

/** Whether a name is free of the spacing, invisible characters and other forms of a letter that directories ignore. */
export function isPlainlySpelled(name: string): boolean {
  const loose = /^ | $| {2}|[^\S ]|[\p{Cc}\p{Default_Ignorable_Code_Point}]/u;
  return !loose.test(name) && name.normalize('NFKC') === name;
}

interface Comparison {
  readonly attribute: string;
  readonly fits: (value: string) => boolean;
}

function comparison(description: string, pattern: string, name: string): Comparison {
  const pieces = pattern.split('*');
  const literals = (pieces.find((piece) => piece.includes('%s')) ?? '').split('%s');
  const expected = literals.map((literal) => assertionValue(literal).toString()).join(name);
  return {
    attribute: usualName(typeOf(description)),
    fits: (value) =>
      pieces.length === 1
        ? differsOnlyInCase(value, expected)
        : inAnyCase(value, expected, (whole, part) => whole.includes(part)),
  };
}

/**
 * Directories ignore spacing, forms of a letter and some even accents when they match. Another source may not, and its
 * `admin ` or `ädmin` must not get the groups of `admin`. So the name is compared again with what the filter matched.
 */
export class NameSpelling {
  private readonly comparisons: Comparison[];

  /** @param template A filter with `%s` for the name. */
  constructor(
    template: string,
    private readonly name: string,
  ) {
    const items = template.matchAll(/(?:^|\()([\w.;-]+)[^=()]*=([^()]*%s[^()]*)/g);
    this.comparisons = [...items].map(([, attribute = '', pattern = '']) => comparison(attribute, pattern, name));
  }

  /** What `fits` needs of an entry. */
  get attributes(): string[] {
    return this.comparisons.map(({ attribute }) => attribute);
  }

  /** If the entry shows nothing to compare with, only a plainly spelled name fits. */
  fits(entry: DirectoryEntry): boolean {
    const verdicts = this.comparisons.flatMap(({ attribute, fits }) =>
      [...entry.attributes.keys()]
        .filter((description) => typeOf(description) === nameIn(entry, attribute))
        .flatMap((description) => textsOf(entry, description).map(fits)),
    );
    return verdicts.length > 0 ? verdicts.includes(true) : isPlainlySpelled(this.name);
  }
}
