import { afterEach, describe, expect, it } from '@jest/globals';
import { WebSocketGateway, WebSocketServer } from '@nestjs/websockets';
import { SecurityContext } from 'nestjs-jakarta-security';
import { Namespace } from 'socket.io';
import { io, type Socket } from 'socket.io-client';
import { platforms, startApplication } from '../support/application.js';

@WebSocketGateway({ connectionStateRecovery: {} })
class Inbox {
  @WebSocketServer() server;

  constructor(private readonly security: SecurityContext) {}

  handleConnection(client) {
    client.join(this.security.getCaller()?.name ?? 'anonymous');
    client.emit('mail', 'hello');
  }
}

@WebSocketGateway({ connectionStateRecovery: {}, namespace: /^\/team-\d+$/ })
class TeamInbox extends Inbox {}

/** As the adapters for Redis streams and MongoDB do. */
function restoreOnlyOnce({ adapter }) {
  const restore = adapter.restoreSession.bind(adapter);
  adapter.restoreSession = (pid, offset) => restore(pid, offset).finally(() => adapter.sessions.delete(pid));
}

const next = (emitter, event) => new Promise((resolve) => emitter.once(event, resolve));
let client: Socket;
afterEach(() => void client?.close());

describe.each([
  ...platforms.map((platform) => [`on ${platform}`, platform, Inbox, '/', undefined] as const),
  ['to a namespace that a pattern names', platforms[0], TeamInbox, '/team-1', undefined] as const,
  ['through an adapter that gives a state only once', platforms[0], Inbox, '/', restoreOnlyOnce] as const,
])('a socket.io client that returns %s', (_, platform, gateway, path, prepare) => {
  it.each([
    ['ann', ['hello', 'missed', 'hello', 'later']],
    ['bo', ['hello', 'hello']],
    [undefined, ['hello', 'hello']],
  ])('gets ann’s rooms and missed broadcasts only as ann: %s', async (returning, expected) => {
    let name: string | undefined = 'ann';
    const mechanism = { validateRequest: (_request, _response, context) => context.notifyContainerAboutLogin(name) };
    const app = await startApplication(platform, { providers: [gateway], security: { mechanisms: [mechanism] } });
    const mail: unknown[] = [];
    client = io(app.url + path, { forceNew: true, reconnection: false, transports: ['websocket'] });
    client.on('mail', (text) => mail.push(text));
    await next(client, 'mail');
    const given = app.nest.get<Inbox>(gateway).server;
    const server = (given.server ?? given).of(path);
    prepare?.(server);
    const left = next(server.sockets.get(client.id), 'disconnect');
    client.io.engine.close();
    await left;
    name = returning;
    server.to('ann').emit('mail', 'missed');
    await next(client.connect(), 'connect');
    server.to('ann').emit('mail', 'later');
    server.emit('end');
    await next(client, 'end');
    expect(mail).toEqual(expected);
  });
});

it('stops the boot if socket.io has no place to check a returning client', async () => {
  const original = Object.getOwnPropertyDescriptor(Namespace.prototype, '_add')!;
  Reflect.deleteProperty(Namespace.prototype, '_add');
  try {
    await expect(startApplication(platforms[0], { providers: [Inbox], security: {} })).rejects.toThrow(
      'connectionStateRecovery',
    );
  } finally {
    Object.defineProperty(Namespace.prototype, '_add', original);
  }
});
