import { expect, it } from '@jest/globals';
import { basicAuthentication } from 'nestjs-jakarta-security';
import { record } from '../stores/open-store.js';
import { startSite } from '../sessions/setup.js';
import { basic } from '../../support/application.js';
import { fixtureText } from '../../support/fixtures.js';
import { describeEachStore } from './setup.js';

const payload = fixtureText('throttle-count-v1.json');

describeEachStore('a count of version 1', ({ platform, restore }) => {
  // The keys are those under which version 1 counts.
  it.each([
    ['reza from 192.0.2.1', 'BJBVjRXO9yEptSCY2E9aMHsFEVt83d_NPT6kUQnBDXA', '192.0.2.1', {}],
    [
      'anyone from 192.0.2.2',
      'HAJ5kdhgBaYiIrjyNEQ5cwsmEmnVZGjkch8eC54kZoc',
      '192.0.2.2',
      { maxFailuresPerAddress: 10 },
    ],
  ])('of nine failures of %s throttles after the tenth', async (_title, key, address, limits) => {
    const session = await restore(record({ key, kind: 'count', payload }));
    const throttle = { ...limits, clientAddress: (request) => request.getHeader('x-client') };
    const { app } = await startSite(platform, { session, throttle, mechanisms: [basicAuthentication()] });
    const attempt = async (password: string, from = address) =>
      (await app.request('/members', { headers: { ...basic('reza', password), 'x-client': from } })).status;
    expect([await attempt('wrong'), await attempt('secret1')]).toEqual([401, 429]);
    expect(await attempt('secret1', '192.0.2.3')).toBe(200);
  });
});
