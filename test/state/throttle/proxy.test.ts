import { once } from 'node:events';
import { describe, expect, it } from '@jest/globals';
import { WsAdapter } from '@nestjs/platform-ws';
import { WebSocketGateway } from '@nestjs/websockets';
import { RolesAllowed } from 'nestjs-jakarta-security';
import { WebSocket } from 'ws';
import { basic, platforms } from '../../support/application.js';
import { from, inTurn, startSite } from './guessing-site.js';

@WebSocketGateway()
@RolesAllowed('**')
class Chat {
  handleConnection(client: WebSocket) {
    client.send('welcome');
  }
}

async function isWelcome(url: string, headers: Record<string, string>) {
  const socket = new WebSocket(url.replace('http', 'ws'), { headers });
  const ended = once(socket, 'close').then(() => false);
  const welcomed = await Promise.race([once(socket, 'message').then(() => true), ended]).catch(() => false);
  socket.terminate();
  return welcomed;
}

describe.each(platforms)('throttling behind a proxy on %s', (platform) => {
  const clientAddress = (request) => request.getHeader('x-forwarded-for');

  it.each<[string, object, boolean, object, number]>([
    ['X-Forwarded-For from a proxy that is not trusted', from(1), false, {}, 1],
    ['Forwarded from a proxy that is not trusted', { forwarded: 'for=192.0.2.1' }, false, {}, 1],
    ['Forwarded, which no platform reads', { forwarded: 'for=192.0.2.1' }, true, {}, 1],
    ['X-Real-IP, which no platform reads', { 'x-real-ip': '192.0.2.1' }, true, {}, 1],
    ['a trusted proxy', from(1), true, {}, 0],
    ["a client on the trusted proxy's own host", { 'x-forwarded-for': '127.0.0.1' }, true, {}, 0],
    ['clientAddress', from(1), false, { clientAddress }, 0],
    ['no proxy', {}, false, {}, 0],
  ])('answers 429, and warns as needed, with %s', async (_title, headers, trustsProxy, options, count) => {
    const site = await startSite(platform, { throttle: { maxFailuresPerAddress: 2, ...options } }, { trustsProxy });
    const statuses = await inTurn(['a', 'b', 'c', 'd'], (name) => site.attempt(name, 'typo', headers));
    expect(statuses).toEqual([401, 401, 429, 429]);
    expect(site.logs.filter((line) => /trust proxy.*trustProxy/.test(line))).toHaveLength(count);
  });

  it.each([true, false])("takes a socket's address as a request's, when trust is %s", async (trustsProxy) => {
    const site = await startSite(
      platform,
      { throttle: { maxFailures: 1 } },
      { trustsProxy, providers: [Chat], main: (nest) => nest.useWebSocketAdapter(new WsAdapter(nest)) },
    );
    const connect = (password: string, host: number) =>
      isWelcome(site.url, { ...basic('ann', password), ...from(host) });
    expect([await connect('wrong', 1), await connect('right', 1)]).toEqual([false, false]);
    expect([await site.attempt('ann', 'right', from(1)), await connect('right', 2)]).toEqual([429, trustsProxy]);
  });
});
