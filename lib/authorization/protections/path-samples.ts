import { matchesPath, type UrlPattern } from '../resources/constraints/url-pattern.js';
import { toPattern } from '../resources/routes/route-table.js';
import { ANY_SEGMENT } from '../resources/url-pattern-spec.js';

function fill(template: string): string {
  return (
    template
      .replace(/\(\.\*\)/g, '*')
      .replace(/[{}?]|\([^)]*\)/g, '')
      .replace(/:\w+|\*\w*/g, ANY_SEGMENT) || '/'
  );
}

/** Paths that a route template serves, with a stand-in for each parameter. */
export class PathSamples {
  /** With every optional part. */
  readonly full: string;
  /** With no optional part. */
  readonly bare: string;
  private readonly matcher: RegExp;

  constructor(template: string) {
    this.full = fill(template);
    this.bare = fill(template.replace(/\{[^{}]*\}|\/:\w+\?$/g, ''));
    this.matcher = toPattern(template, { caseSensitive: false, ignoresTrailingSlash: true });
  }

  serves(path: string): boolean {
    return this.matcher.test(path);
  }

  /** A path of the template's that the pattern matches too, if there is one. */
  within(pattern: UrlPattern): string | undefined {
    const { kind, text } = pattern;
    const rest = this.full.split('/').slice(text.split('/').length);
    const candidates = {
      exact: [text],
      prefix: [this.full, [text, ...rest].join('/'), `${text}/${ANY_SEGMENT}`, text],
      extension: [this.full, this.full + text],
      default: [this.full],
    }[kind];
    const folded = { kind, text: text.toLowerCase() };
    return candidates.find((path) => this.serves(path) && matchesPath(folded, path.toLowerCase()));
  }
}
