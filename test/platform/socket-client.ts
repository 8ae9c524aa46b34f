import { afterEach } from '@jest/globals';
import { WsAdapter } from '@nestjs/platform-ws';
import { io } from 'socket.io-client';
import { WebSocket } from 'ws';

export const libraries = ['socket.io', 'ws'] as const;

export const adapterFor = (library) => (app) => library === 'ws' && app.useWebSocketAdapter(new WsAdapter(app));

const closers: (() => unknown)[] = [];
afterEach(() => closers.splice(0).forEach((close) => close()));

/** Rejects with the refusal's code. `next` gives the next answer, or the code of the next exception. */
export async function connect(library, url: string, headers = {}, options = {}) {
  const inbox: unknown[] = [];
  const waiting: ((value) => void)[] = [];
  const receive = (event, data) => {
    const value = event === 'exception' ? (data.code ?? data.message) : data;
    if (waiting.length > 0) waiting.shift()!(value);
    else inbox.push(value);
  };
  const send = await new Promise<(event, data?) => void>((resolve, reject) => {
    if (library === 'ws') {
      const socket = new WebSocket(url.replace('http', 'ws'), { headers });
      closers.push(() => socket.terminate());
      socket.on('error', reject);
      socket.on('unexpected-response', (_, response) =>
        response.on('data', (body) => reject(new Error(JSON.parse(body).code))),
      );
      socket.on('message', (text: Buffer) => {
        const { event, data } = JSON.parse(text.toString());
        receive(event, data);
      });
      socket.on('open', () => resolve((event, data) => socket.send(JSON.stringify({ event, data }))));
    } else {
      const socket = io(url, { extraHeaders: headers, forceNew: true, reconnection: false, ...options });
      closers.push(() => socket.close());
      socket.onAny(receive);
      socket.on('connect_error', (error: any) => reject(new Error(error.data?.code ?? error.message)));
      socket.on('connect', () => resolve((event, data) => socket.emit(event, data)));
    }
  });
  const next = () => (inbox.length > 0 ? Promise.resolve(inbox.shift()) : new Promise((done) => waiting.push(done)));
  return { send, next, ask: (event, data?) => (send(event, data), next()) };
}
