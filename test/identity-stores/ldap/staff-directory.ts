import { afterEach, beforeAll } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import {
  basicAuthentication,
  IdentityStoreHandler,
  RolesAllowed,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { ldapIdentityStore } from 'nestjs-jakarta-security/ldap';
import { setTimeout as sleep } from 'node:timers/promises';
import { basic, type Platform, startApplication } from '../../support/application.js';
import { startRecordingProxy } from '../../support/recording-proxy.js';
import type { Slapd } from '../../support/slapd-server.js';

export const PASSWORD = 'ada-password';
export const GROUPS = ['admin', 'staff'];
/** An anonymous connection would find the caller, but none of their groups. */
export const HIDDEN_GROUPS = { access: ['access to attrs=memberOf,member by users read by * none'] };

@Controller()
class Staff {
  @Get()
  @RolesAllowed('staff')
  page() {
    return 'ok';
  }
}

/** An answer with a result code, to a request that is shorter than 128 bytes. */
export const answer = (request: Buffer, operation: number, resultCode: number) =>
  Buffer.from([0x30, 12, 2, 1, request[4]!, operation, 7, 10, 1, resultCode, 4, 0, 4, 0]);

export async function until(condition: () => boolean | Promise<boolean>) {
  for (let tries = 0; tries < 1000; tries++) {
    if (await condition()) return;
    await sleep(20);
  }
  throw new Error(`Never true: ${String(condition)}`);
}

/** Puts `ada` in the suite's directory. What `start` and `startProxy` open is closed after the test. */
export function withStaff(slapd: Slapd) {
  const opened: { close(): Promise<unknown> }[] = [];
  afterEach(async () => {
    for (const resource of opened.splice(0)) await resource.close();
  });
  beforeAll(async () => {
    const ada = await slapd.addPerson('ada', PASSWORD);
    for (const group of GROUPS) await slapd.addGroup(group, [ada]);
  });

  async function startProxy() {
    const proxy = await startRecordingProxy(slapd.port);
    opened.push(proxy);
    return proxy;
  }

  async function start(options: object, platform: Platform = 'express') {
    const store = ldapIdentityStore({ url: slapd.url, ...slapd.service, callerSearchBase: slapd.people, ...options });
    const app = await startApplication(platform, {
      controllers: [Staff],
      security: { mechanisms: [basicAuthentication()], identityStores: [store] },
    });
    opened.push(app);
    const handler = app.nest.get(IdentityStoreHandler);
    const login = async (password = PASSWORD, name = 'ada') => {
      const result = await handler.validate(new UsernamePasswordCredential(name, password));
      return result.status === 'VALID' ? [...result.callerGroups].sort() : result.status;
    };
    const status = async () => (await app.request('/', { headers: basic('ada', PASSWORD) })).status;
    return { ...app, login, status };
  }

  return { start, startProxy };
}
