import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Caller } from '../../caller/caller.js';

/** The key in a saved `socket.data` that says whose state it is. */
const OWNER = 'jakartaSecurityOwner';

type Data = Record<string, unknown> | undefined;

export interface RecoverableSocket {
  data?: Data;
  once(event: 'disconnecting', listener: () => void): unknown;
}

export interface RecoveringNamespace {
  readonly adapter: { restoreSession(pid: string, offset: string): Promise<{ data?: Data } | null | undefined> };
  _add(client: { request: IncomingMessage }, auth: { pid?: unknown; offset?: unknown }, done: unknown): unknown;
}

function ownerOf(caller: Caller | undefined): string | undefined {
  return (
    caller &&
    createHash('sha256')
      .update(JSON.stringify([caller.source, caller.name]))
      .digest('base64url')
  );
}

/** socket.io saves `data` just after `disconnecting`, in a store that other nodes may read. */
export function noteOwner(socket: RecoverableSocket, caller: Caller | undefined): void {
  const owner = ownerOf(caller);
  delete socket.data?.[OWNER];
  if (owner) socket.once('disconnecting', () => (socket.data = Object.assign(socket.data ?? {}, { [OWNER]: owner })));
}

/**
 * socket.io gives a returning client its rooms and the broadcasts that it missed before any middleware runs. So the
 * handshake is judged first, and a client who is refused, or is no longer the same caller, starts afresh.
 * @param admit Gives `undefined` for a refusal.
 */
export function guardRecovery(
  namespace: RecoveringNamespace,
  admit: (handshake: IncomingMessage, auth: object) => Promise<{ readonly caller: Caller | undefined } | undefined>,
): void {
  const add = namespace['_add'].bind(namespace);
  const mayRecover = async (handshake: IncomingMessage, auth: { pid: string; offset: string }): Promise<boolean> => {
    const scope = await admit(handshake, auth);
    const saved = scope && (await namespace.adapter.restoreSession(auth.pid, auth.offset));
    return Boolean(saved) && saved?.data?.[OWNER] === ownerOf(scope?.caller);
  };
  namespace['_add'] = async (client, auth, done): Promise<unknown> => {
    const asks = typeof auth?.pid === 'string' && typeof auth.offset === 'string';
    if (asks && !(await mayRecover(client.request, auth as { pid: string; offset: string }).catch(() => false)))
      delete auth.pid;
    return add(client, auth, done);
  };
}
