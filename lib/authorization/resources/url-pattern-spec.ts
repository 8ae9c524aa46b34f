import { covers, matchesPath, parseUrlPattern, type UrlPattern } from './constraints/url-pattern.js';

/** Stands for any segment that no constraint and no route names. */
export const ANY_SEGMENT = '~any~';

function mayExclude(first: UrlPattern, exclusion: UrlPattern): boolean {
  if (covers(exclusion, first)) return first.kind === 'default' && exclusion.kind !== 'default';
  if (first.kind === 'extension' && exclusion.kind === 'prefix') return true;
  return covers(first, exclusion) && (first.kind === 'default' || exclusion.kind !== 'extension');
}

/** A resource as `hasAccessToWebResource` takes it: a URL pattern, then the patterns that it excludes (§4.3). */
export class UrlPatternSpec {
  private readonly first: UrlPattern;
  private readonly exclusions: readonly UrlPattern[];
  /** The path as it was given, if the resource is a single one. */
  readonly path: string | undefined;

  constructor(spec: string) {
    const texts = (spec.split('?')[0] ?? '').split(':');
    const [first, ...exclusions] = texts.map(
      (text) => parseUrlPattern(text) ?? (text.startsWith('/') ? { kind: 'exact' as const, text } : undefined),
    );
    if (
      !first ||
      new Set(texts).size < texts.length ||
      !exclusions.every((exclusion): exclusion is UrlPattern => !!exclusion && mayExclude(first, exclusion))
    ) {
      throw new TypeError(
        'A resource is a path or a URL pattern, then any narrower patterns to exclude, each after a colon. Write a colon in a path as %3A.',
      );
    }
    this.first = first;
    this.exclusions = exclusions;
    // By itself `/` is the home page, as in a link. With exclusions it is the default pattern.
    this.path =
      first.kind === 'exact' || (first.kind === 'default' && exclusions.length === 0) ? texts[0] || '/' : undefined;
  }

  /** One path for each part of the resource that the given patterns and paths may treat differently. */
  samples(patterns: readonly UrlPattern[], paths: readonly string[]): string[] {
    const all = [this.first, ...patterns];
    const textsOf = (kind: UrlPattern['kind']): string[] =>
      all.filter((pattern) => pattern.kind === kind).map((pattern) => pattern.text);
    const directories = ['', ...textsOf('prefix')];
    const endings = ['', ...textsOf('extension')];
    const files = directories.flatMap((directory) => endings.map((ending) => `${directory}/${ANY_SEGMENT}${ending}`));
    const routed = paths.flatMap((path) =>
      path.endsWith(ANY_SEGMENT) ? endings.map((ending) => path + ending) : path,
    );
    return [...new Set([...textsOf('exact'), ...textsOf('prefix').filter(Boolean), ...files, ...routed])]
      .filter(
        (path) => matchesPath(this.first, path) && !this.exclusions.some((exclusion) => matchesPath(exclusion, path)),
      )
      .map((path) => encodeURI(path.replace(/\p{Surrogate}/gu, '\ufffd')));
  }
}
