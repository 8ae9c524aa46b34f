import { afterEach, expect, jest } from '@jest/globals';
import { ApolloDriver } from '@nestjs/apollo';
import { GraphQLModule } from '@nestjs/graphql';
import { createClient } from 'graphql-ws';
import {
  basicAuthentication,
  CredentialValidationResult,
  formAuthentication,
  IdentityStoreError,
} from 'nestjs-jakarta-security';
import { once } from 'node:events';
import WebSocket from 'ws';
import { basic, startApplication } from '../../support/application.js';
import type { Reply } from '../../support/http-client.js';
import { bus, providers } from './resolvers.js';

// Mercurius requires @fastify/static for its GraphiQL page, which these tests leave off and Jest cannot load before Node 24.9.
jest.mock('@fastify/static', () => ({}));
const { MercuriusDriver } = await import('@nestjs/mercurius');

const apollo = { driver: ApolloDriver, subscriptions: { 'graphql-ws': true } };
const mercurius = { driver: MercuriusDriver, subscription: { fullWsTransport: true } };

export const servers = [
  { name: 'Apollo', platform: 'express', driver: apollo },
  { name: 'Apollo', platform: 'fastify', driver: apollo },
  { name: 'Mercurius', platform: 'fastify', driver: mercurius },
] as const;

type Server = (typeof servers)[number];
export type GraphQlApplication = Awaited<ReturnType<typeof startGraphQl>>;

export const [U, F] = ['UNAUTHENTICATED', 'FORBIDDEN'];
export const [member, admin] = [basic('member', 'pw'), basic('admin', 'pw')];
export const elsewhere = { origin: 'https://elsewhere.example' };
export const form = () => formAuthentication({ loginToContinue: { loginPage: '/login', errorPage: '/error' } });

/** Admits any name with the password `pw`, into the group of that name. `outage` and `bug` make it throw. */
class CountingStore {
  checks = 0;

  async validate(credential) {
    this.checks++;
    const name = credential.caller;
    if (name === 'outage') throw new IdentityStoreError('db.internal refused the connection');
    if (name === 'bug') throw new Error('db.internal has no such table');
    return credential.getPasswordAsString() === 'pw'
      ? CredentialValidationResult.valid({ caller: name, groups: [name] })
      : CredentialValidationResult.INVALID_RESULT;
  }
}

const cleanups: (() => unknown)[] = [];
afterEach(async () => {
  for (const cleanup of cleanups.splice(0).toReversed()) await cleanup();
});

/** The data, with each error's code in place of its field. */
export function outcome({ data, errors = [] }: Reply['json']) {
  for (const { path, extensions } of errors)
    path.slice(0, -1).reduce((parent, key) => parent[key], data)[path.at(-1)] = extensions?.code;
  return data;
}

/** `options` are the driver's. The sockets that `open` and `subscribe` make are closed after the test. */
export async function startGraphQl({ platform, driver }: Server, security = {}, options = {}) {
  const store = new CountingStore();
  const app = await startApplication(platform, {
    imports: [GraphQLModule.forRoot({ autoSchemaFile: true, ...driver, ...options })],
    providers,
    security: { mechanisms: [form(), basicAuthentication()], identityStores: [store], ...security },
  });
  const post = (query, headers = {}) => app.request('/graphql', { body: { query }, headers });
  const ask = async (query, headers = {}) => outcome((await post(query, headers)).json);
  const logIn = async (name) => {
    const reply = await post(`mutation { login(name: "${name}", password: "pw") }`);
    expect(reply.json).toEqual({ data: { login: 'SUCCESS' } });
    return { cookie: reply.headers['set-cookie']!.map((line) => line.split(';')[0]).join('; ') };
  };
  function open(query, headers = {}, connectionParams = {}, path = '/graphql') {
    const client = createClient({
      url: `${app.url.replace('http', 'ws')}${path}`,
      webSocketImpl: class extends WebSocket {
        constructor(url, protocol) {
          super(url, protocol, { headers });
        }
      },
      connectionParams,
      retryAttempts: 0,
    });
    cleanups.push(() => Promise.resolve(client.dispose()).catch(() => {}));
    const results = client.iterate({ query });
    return () =>
      results.next().then(
        ({ value }) => (value.data ? outcome(value) : value.errors[0].extensions?.code),
        (errors) => errors[0]?.extensions?.code ?? errors,
      );
  }
  async function subscribe(...args: Parameters<typeof open>) {
    const subscribed = once(bus, 'subscribed');
    const next = open(...args);
    await subscribed;
    return next;
  }
  return { ...app, store, post, ask, logIn, open, subscribe };
}
