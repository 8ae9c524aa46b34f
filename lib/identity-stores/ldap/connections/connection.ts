import type * as Ldapts from 'ldapts';
import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { IdentityStoreError } from '../../../base/security-error.js';
import { INVALID_CREDENTIALS, type LdapResult, resultFault } from './directory-faults.js';
import type { BindRefusal, BindSuccess } from './directory.js';
import { PasswordState } from './password-state.js';
import type { Server } from './server-list.js';
import { Wire } from './wire.js';

export type Driver = typeof Ldapts;

export interface Transport {
  readonly driver: Driver;
  readonly startTls: boolean;
  readonly tls: ConnectionOptions;
  readonly timeoutMs: number;
}

const START_TLS = '1.3.6.1.4.1.1466.20037';

/** One LDAP session, for one request at a time. ldapts gets a socket that is ready, and can never open another. */
export class Connection {
  private readonly wire: Wire;
  private client: Ldapts.Client | undefined;
  private lastSearch: Ldapts.SearchResponse | undefined;

  constructor(
    readonly server: Server,
    readonly transport: Transport,
  ) {
    this.wire = new Wire(server);
  }

  get isOpen(): boolean {
    return this.wire.isOpen;
  }

  open(): Promise<void> {
    const { startTls, tls, timeoutMs } = this.transport;
    return this.wire.within(timeoutMs, async () => {
      const plain = await this.wire.connect();
      if (startTls) await this.askForTls(plain);
      this.client = this.clientOn(startTls || this.server.ldaps ? await this.wire.secure(plain, tls) : plain);
    });
  }

  /** A simple bind. One that the server allows only for a change of password counts as refused. */
  async bind(name: string, password: string): Promise<BindSuccess | BindRefusal> {
    // ldapts takes a string such as EXTERNAL for a SASL mechanism, but never a DN object.
    const dn = Object.assign(new this.transport.driver.DN(), { toString: (): string => name });
    const state = new PasswordState();
    const controls = state.controls(this.transport.driver.Control);
    const result = await this.request(this.transport.timeoutMs, (client) => client.bind(dn, password, controls));
    const obstacle = state.obstacle(result);
    if (!result && !obstacle) return { accepted: true, graceLoginsLeft: state.graceLoginsLeft };
    const { resultCode, diagnostic } = result ?? { resultCode: INVALID_CREDENTIALS, diagnostic: '' };
    // Blanking a very short password would garble the server's text, and show by its gaps what the password was.
    const blanked = password.length < 5 ? diagnostic : diagnostic.replaceAll(password, '***');
    return { accepted: false, resultCode, diagnostic: blanked, obstacle };
  }

  /** The server's whole response: `Client.search` hides a size limit, and the cookie of an empty page. */
  async search(
    base: string,
    options: Ldapts.SearchOptions,
    controls: Ldapts.Control[],
    timeoutMs: number,
  ): Promise<Ldapts.SearchResponse> {
    await this.request(timeoutMs, (client) => client.search(base, options, controls));
    const response = this.lastSearch;
    this.lastSearch = undefined;
    if (!response) throw new IdentityStoreError(`The directory at ${this.server.url} gave a search no result.`);
    return response;
  }

  close(): void {
    if (!this.isOpen) return;
    this.client?.unbind().catch(() => undefined);
    this.wire.close(new IdentityStoreError(`The connection to the directory at ${this.server.url} has been closed.`));
  }

  // A client of its own, so that no byte that came before the handshake is read as part of an answer after it.
  private async askForTls(plain: Socket): Promise<void> {
    const refusal = await this.resultOf(this.clientOn(plain).exop(START_TLS));
    if (refusal) throw resultFault(this.server.url, 'StartTLS', refusal, 'Give the server a certificate.');
    plain.removeAllListeners('data');
  }

  private request(
    timeoutMs: number,
    send: (client: Ldapts.Client) => Promise<unknown>,
  ): Promise<LdapResult | undefined> {
    return this.wire.within(timeoutMs, async () => {
      if (!this.client) throw new IdentityStoreError(`The directory at ${this.server.url} is not connected.`);
      return this.resultOf(send(this.client));
    });
  }

  private async resultOf(answer: Promise<unknown>): Promise<LdapResult | undefined> {
    try {
      await answer;
      return undefined;
    } catch (error) {
      const { code, message } = error as { code?: unknown; message: string };
      if (typeof code === 'number') return { resultCode: code, diagnostic: message.replace(/\s*Code: 0x\w+$/, '') };
      this.wire.lose('broke off the connection', error);
      throw error;
    }
  }

  private clientOn(socket: Socket): Ldapts.Client {
    const { Client, MessageParser, SearchResponse } = this.transport.driver;
    const unused = [socket];
    const client = new Client({
      url: 'ldap://localhost',
      createConnection: (): Socket => {
        const first = unused.pop();
        if (!first) throw new Error('The connection has ended');
        return first;
      },
    });
    const parser: unknown = Reflect.get(client, 'messageParser');
    if (!(parser instanceof MessageParser)) {
      throw new IdentityStoreError('This version of ldapts is not supported. Install ldapts 8.2 or 9.');
    }
    parser.on('error', (cause) => this.wire.lose('sent something that is not LDAP', cause));
    parser.on('message', (message) => {
      if (message instanceof SearchResponse) this.lastSearch = message;
      // RFC 4511 §4.4.1
      else if (message.messageId === 0) this.wire.lose('gave notice of disconnection');
    });
    return client;
  }
}
