import { type Access, both, PUBLIC } from '../../access.js';
import type { PatternRules } from './pattern-rules.js';
import type { UrlPattern } from './url-pattern.js';

/** More than one only where patterns differ in nothing but letter case. */
type Match = readonly PatternRules[];

function accessOf(match: Match | undefined, method: string, used: PatternRules[] | undefined): Access {
  if (match) used?.push(...match);
  let access = PUBLIC;
  if (match) for (const rules of match) access = both(access, rules.accessFor(method));
  return access;
}

/** Finds the best pattern for a path, in a time that does not grow with the number of patterns. */
export class PatternIndex {
  private readonly byKind = {
    exact: new Map<string, Match>(),
    prefix: new Map<string, Match>(),
    extension: new Map<string, Match>(),
    default: new Map<string, Match>(),
  };
  private longestText = 0;
  private hasDirectoryPatterns = false;

  add({ kind, text }: UrlPattern, rules: PatternRules): void {
    this.byKind[kind].set(text, [...(this.byKind[kind].get(text) ?? []), rules]);
    this.longestText = Math.max(this.longestText, text.length);
    this.hasDirectoryPatterns ||= kind === 'exact' && /\/(index\.html)?$/.test(text);
  }

  /**
   * What the path needs, and also its twins that a server answers alike: with or without a last slash, and the index
   * file of a directory.
   */
  accessFor(method: string, path: string, isRoute: () => boolean, used?: PatternRules[]): Access {
    const { exact } = this.byKind;
    const own = exact.get(path);
    let access = accessOf(own ?? this.inexact(path), method, used);
    const isDirectory = path.endsWith('/');
    if (isDirectory && path !== '/') {
      const bare = path.slice(0, -1);
      access = both(access, accessOf(exact.get(bare) ?? (own ? undefined : this.inexact(bare)), method, used));
    }
    if (!isDirectory && !this.hasDirectoryPatterns) return access;
    const directory = isDirectory ? path : `${path}/`;
    if (!isDirectory) access = both(access, accessOf(exact.get(directory), method, used));
    const byExtension = isDirectory && !own && !this.prefixOf(path) ? this.byKind.extension.get('.html') : undefined;
    const indexFile = exact.get(`${directory}index.html`) ?? byExtension;
    return indexFile && !isRoute() ? both(access, accessOf(indexFile, method, used)) : access;
  }

  private inexact(path: string): Match | undefined {
    return this.prefixOf(path) ?? this.extensionOf(path) ?? this.byKind.default.get('');
  }

  private prefixOf(path: string): Match | undefined {
    const { prefix } = this.byKind;
    if (prefix.size === 0) return undefined;
    let end = path.length > this.longestText ? path.lastIndexOf('/', this.longestText) : path.length;
    for (; end > 0; end = path.lastIndexOf('/', end - 1)) {
      const match = prefix.get(path.slice(0, end));
      if (match) return match;
    }
    return prefix.get('');
  }

  private extensionOf(path: string): Match | undefined {
    const { extension } = this.byKind;
    if (extension.size === 0) return undefined;
    const from = Math.max(path.lastIndexOf('/'), path.length - this.longestText);
    for (let dot = path.indexOf('.', from); dot >= 0; dot = path.indexOf('.', dot + 1)) {
      const match = extension.get(path.slice(dot));
      if (match) return match;
    }
    return undefined;
  }
}
