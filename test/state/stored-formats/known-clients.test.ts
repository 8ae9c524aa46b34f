import { expect, it } from '@jest/globals';
import { basicAuthentication } from 'nestjs-jakarta-security';
import { startSite } from '../sessions/setup.js';
import { basic } from '../../support/application.js';
import { fixture } from '../../support/fixtures.js';
import { describeEachStore } from './setup.js';

const { record, cookie } = fixture('throttle-clients-v1.json');

describeEachStore('the known clients of version 1', ({ platform, restore }) => {
  it('are spared by maxFailuresPerName, by address and by cookie', async () => {
    const session = await restore(record);
    const throttle = { maxFailuresPerName: 1, clientAddress: (request) => request.getHeader('x-client') };
    const { app } = await startSite(platform, { session, throttle, mechanisms: [basicAuthentication()] });
    const attempt = async (password: string, host: number, more = {}) => {
      const headers = { ...basic('reza', password), 'x-client': `192.0.2.${host}`, ...more };
      return (await app.request('/members', { headers })).status;
    };
    // The platforms share a store, so the count may be full already.
    await attempt('wrong', 2);
    expect([await attempt('secret1', 3), await attempt('secret1', 1), await attempt('secret1', 4, { cookie })]).toEqual(
      [429, 200, 200],
    );
  });
});
