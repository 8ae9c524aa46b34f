import { expect, it } from '@jest/globals';
import { elsewhere, F, servers, startGraphQl, U } from './setup.js';

it.each(servers.filter(({ platform }) => platform === 'fastify'))(
  'keeps a session, for its own origin only, with $name over HTTP/2',
  async (server) => {
    const app = await startGraphQl({ ...server, platform: 'fastify-http2' as never });
    const cookie = await app.logIn('member');
    expect(await app.ask('{ me }', { ...cookie, origin: app.url })).toEqual({ me: 'member' });
    expect(await app.ask('{ me }', { ...cookie, ...elsewhere })).toEqual({ me: F });
    expect(await app.ask('mutation { logout }', cookie)).toEqual({ logout: 'out' });
    expect(await app.ask('{ me }', cookie)).toEqual({ me: U });
  },
);
