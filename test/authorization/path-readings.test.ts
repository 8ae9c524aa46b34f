import { expect, it } from '@jest/globals';
import { pathReadings } from '../../lib/authorization/resources/constraints/path-readings.js';

it.each([
  ['admin', undefined],
  ['/admin', ['/admin']],
  ['/%61/%C3%A9%2Fb', ['/%61/é%2fb', '/a/é%2fb', '/a/é/b']],
])('%s is read as %j', (path, readings) => {
  expect(pathReadings(path)).toEqual(readings);
});
