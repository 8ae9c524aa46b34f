import { afterEach, describe, expect, it } from '@jest/globals';
import { WebSocketGateway, WebSocketServer } from '@nestjs/websockets';
import { SecurityContext } from 'nestjs-jakarta-security';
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

const next = (emitter, event) => new Promise((resolve) => emitter.once(event, resolve));
let client: Socket;
afterEach(() => void client.close());

describe.each(platforms)('a socket.io client that returns on %s', (platform) => {
  it.each([
    ['ann', ['hello', 'missed', 'hello', 'later']],
    ['bo', ['hello', 'hello']],
    [undefined, ['hello', 'hello']],
  ])('gets ann’s rooms and missed broadcasts only as ann: %s', async (returning, expected) => {
    let name: string | undefined = 'ann';
    const mechanism = { validateRequest: (_request, _response, context) => context.notifyContainerAboutLogin(name) };
    const app = await startApplication(platform, { providers: [Inbox], security: { mechanisms: [mechanism] } });
    const { server } = app.nest.get(Inbox);
    const mail: unknown[] = [];
    client = io(app.url, { forceNew: true, reconnection: false, transports: ['websocket'] });
    client.on('mail', (text) => mail.push(text));
    await next(client, 'mail');
    const left = next(server.sockets.sockets.get(client.id), 'disconnect');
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
