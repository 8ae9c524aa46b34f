import { expect } from '@jest/globals';
import fc from 'fast-check';
import { pathReadings } from '../../lib/authorization/resources/constraints/path-readings.js';
import { covers, matchesPath, parseUrlPattern } from '../../lib/authorization/resources/constraints/url-pattern.js';
import { UrlPatternSpec } from '../../lib/authorization/resources/url-pattern-spec.js';
import { holds, textOf } from './property.js';

const path = fc
  .array(fc.constantFrom('/a', '/ab', '/a.x', '/b.y.x'), { minLength: 1, maxLength: 3 })
  .map((parts) => parts.join(''));
const pattern = fc.oneof(
  path,
  path.map((text) => `${text}/*`),
  fc.constantFrom('', '/', '/*', '*.x', '*.y.x'),
);

holds(
  'a pattern that covers another matches all of its paths',
  fc.tuple(pattern, pattern, fc.array(path)),
  ([a, b, paths]) => {
    const [outer, inner] = [parseUrlPattern(a)!, parseUrlPattern(b)!];
    expect(covers(outer, outer)).toBe(true);
    if (covers(outer, inner))
      expect(paths.filter((one) => matchesPath(inner, one) && !matchesPath(outer, one))).toEqual([]);
  },
);

holds('a prefix ends at a segment', fc.tuple(path, path), ([prefix, rest]) => {
  const parsed = parseUrlPattern(`${prefix}/*`)!;
  expect([prefix, prefix + rest, `${prefix}z${rest}`].map((one) => matchesPath(parsed, one))).toEqual([
    true,
    true,
    false,
  ]);
});

holds('a spec never samples what it excludes', fc.tuple(path, path, fc.array(path)), ([prefix, rest, paths]) => {
  const excluded = parseUrlPattern(`${prefix}${rest}/*`)!;
  const samples = new UrlPatternSpec(`${prefix}/*:${prefix}${rest}/*`).samples([excluded], paths);
  expect(samples).toContain(prefix);
  expect(samples.filter((one) => matchesPath(excluded, one) || !one.startsWith(prefix))).toEqual([]);
});

holds(
  'any text is a usable spec, or is refused with advice',
  textOf('/', '/*', '*.', ':', '%', '%2f', '?', 'a', '\ud800'),
  (text) => {
    let spec;
    try {
      spec = new UrlPatternSpec(`/${text}`);
    } catch (error) {
      return expect(String(error)).toMatch(/^TypeError: A resource is/);
    }
    for (const sample of spec.samples([], [])) expect(sample).toMatch(/^\/[!-~]*$/);
  },
);

holds(
  'a path is refused, or is read as decoded and never with a dot segment',
  textOf('/', '.', '%2e', '%2F', '%5c', '%25', '%00', '%c3', '%a9', ';', '%3b', '\\', 'a', 'a', 'b'),
  (rest) => {
    const readings = pathReadings(`/${rest}`);
    if (!readings) return expect(`/${rest}`).toMatch(/[.%\\]|^\/\//);
    expect(readings).toContain(decodeURIComponent(`/${rest}`));
    for (const reading of readings) expect(reading).not.toMatch(/\/\.\.?(\/|$)|\p{Cc}/u);
  },
);
