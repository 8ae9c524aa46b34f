import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Caller } from '../../identity-stores/caller/caller.js';
import { requireMethod, unsupportedVersion } from '../unsupported-version.js';

/** The key in a saved `socket.data` that says whose state it is. */
const OWNER = 'jakartaSecurityOwner';

type Data = Record<string, unknown> | undefined;

type SavedState = { data?: Data };
type Return = { pid: string; offset: string };

export interface RecoverableSocket {
  data?: Data;
  once(event: 'disconnecting', listener: () => void): unknown;
}

type Admit = (handshake: IncomingMessage, auth: object) => Promise<{ readonly caller: Caller | undefined } | undefined>;

export interface RecoveringNamespace {
  readonly server?: { readonly _opts?: { readonly connectionStateRecovery?: { skipMiddlewares?: boolean } } };
  readonly adapter: { restoreSession(pid: string, offset: string): Promise<SavedState | null | undefined> };
  _add?(client: { request: IncomingMessage }, auth: { pid?: unknown; offset?: unknown }, done: unknown): unknown;
  /** Only on a namespace that a pattern names. Clients connect to its children. */
  createChild?(name: string): RecoveringNamespace;
}

/** The sockets that were closed because their login had ended. Nobody may recover their state. */
const disowned = new WeakSet<object>();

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
  socket.once('disconnecting', () => {
    const note = disowned.has(socket) ? 'nobody' : owner;
    if (note) socket.data = Object.assign(socket.data ?? {}, { [OWNER]: note });
  });
}

export function disown(socket: object): void {
  disowned.add(socket);
}

/** Throws if recovery may be on, and `guardRecovery` has nothing to hook. */
export function requireRecoveryHook(namespace: Partial<RecoveringNamespace>): void {
  const risk = 'with connectionStateRecovery one caller could recover the rooms of another';
  const options = namespace.server?.['_opts'];
  if (!options && namespace.adapter?.restoreSession) throw unsupportedVersion('socket.io', 'Server._opts', risk);
  if (!options?.connectionStateRecovery) return;
  requireMethod('socket.io', namespace, 'Namespace._add', risk);
  if ('children' in namespace) requireMethod('socket.io', namespace, 'ParentNamespace.createChild', risk);
}

/**
 * socket.io gives a returning client its rooms and the broadcasts that it missed before any middleware runs. So the
 * handshake is judged first, and a client who is refused, or is no longer the same caller, starts afresh.
 * @param admit Gives `undefined` for a refusal.
 */
export function guardRecovery(namespace: RecoveringNamespace, admit: Admit): void {
  const add = namespace['_add']?.bind(namespace);
  if (!add) return;
  const createChild = namespace.createChild?.bind(namespace);
  if (createChild) {
    namespace.createChild = (name): RecoveringNamespace => {
      const child = createChild(name);
      guardRecovery(child, admit);
      return child;
    };
  }
  const ownState = async (handshake: IncomingMessage, auth: Return): Promise<SavedState | undefined> => {
    const scope = await admit(handshake, auth);
    const saved = scope && (await namespace.adapter.restoreSession(auth.pid, auth.offset));
    return saved && saved.data?.[OWNER] === ownerOf(scope.caller) ? saved : undefined;
  };
  namespace['_add'] = async (client, auth, done): Promise<unknown> => {
    if (typeof auth?.pid !== 'string' || typeof auth.offset !== 'string') return add(client, auth, done);
    const saved = await ownState(client.request, auth as Return).catch(() => undefined);
    if (!saved) delete auth.pid;
    // Some adapters delete a state as they give it, so socket.io gets the one that has been read. It asks at once.
    const { adapter } = namespace;
    const restore = Reflect.get(adapter, 'restoreSession');
    adapter.restoreSession = (): Promise<SavedState | undefined> => Promise.resolve(saved);
    try {
      return add(client, auth, done);
    } finally {
      adapter.restoreSession = restore;
    }
  };
}
