import { type Access, both, PUBLIC } from '../../access.js';
import { pathReadings } from './path-readings.js';
import { PatternIndex } from './pattern-index.js';
import { PatternRules } from './pattern-rules.js';
import type { CheckedConstraint } from './security-constraint.js';
import { parseUrlPattern, type UrlPattern } from './url-pattern.js';

/** The application's constraints, compiled. A path must pass them in every reading and in any letter case. */
export class UrlConstraints {
  readonly patterns: readonly UrlPattern[];
  readonly isEmpty: boolean;
  private readonly asWritten = new PatternIndex();
  private readonly caseFolded = new PatternIndex();
  private readonly hasUpperCase: boolean;

  /** @param isRoute Whether a Nest route is sure to answer a request, which then cannot get an index file. */
  constructor(
    constraints: readonly CheckedConstraint[],
    declaredRoles: readonly string[],
    private readonly isRoute: (method: string, path: string) => boolean,
  ) {
    const groups = new Map<string, { text: string; pattern: UrlPattern; members: CheckedConstraint[] }>();
    for (const constraint of constraints) {
      const rolesAllowed = constraint.rolesAllowed?.flatMap((role) => (role === '*' ? declaredRoles : role));
      for (const text of constraint.urlPatterns) {
        const pattern = parseUrlPattern(text) as UrlPattern;
        const key = `${pattern.kind} ${pattern.text}`;
        const group = groups.get(key) ?? { text, pattern, members: [] };
        group.members.push({ ...constraint, rolesAllowed });
        groups.set(key, group);
      }
    }
    for (const { text, pattern, members } of groups.values()) {
      const rules = new PatternRules(text, members);
      this.asWritten.add(pattern, rules);
      this.caseFolded.add({ ...pattern, text: pattern.text.toLowerCase() }, rules);
    }
    this.patterns = Array.from(groups.values(), (group) => group.pattern);
    this.isEmpty = groups.size === 0;
    this.hasUpperCase = this.patterns.some(({ text }) => text !== text.toLowerCase());
  }

  /** The constraints that decide a request, in words. */
  describe(method: string, path: string): string[] {
    const used: PatternRules[] = [];
    if (!this.accessFor(method, path, used)) return ['a path with no safe reading'];
    return [...new Set(used.map((rules) => rules.describe(method)))];
  }

  /** Gives `undefined` for a hostile path. `used` collects the rules that had a say. */
  accessFor(method: string, path: string, used?: PatternRules[]): Access | undefined {
    if (this.isEmpty) return PUBLIC;
    // Catch-all middleware sees `OPTIONS *` too, and Fastify routes it as the root.
    const readings = pathReadings(path === '*' && method === 'OPTIONS' ? '/' : path);
    if (!readings) return undefined;
    // Asked of the path as it was sent: a spelling that misses the route may still find the file.
    const isRoute = (): boolean => this.isRoute(method, path);
    let access = PUBLIC;
    for (const reading of readings) {
      access = both(access, this.asWritten.accessFor(method, reading, isRoute, used));
      const folded = reading.toLowerCase();
      if (this.hasUpperCase || folded !== reading)
        access = both(access, this.caseFolded.accessFor(method, folded, isRoute, used));
    }
    return access;
  }
}
