import { afterEach } from '@jest/globals';
import { Controller, Get, UseGuards } from '@nestjs/common';
import {
  basicAuthentication,
  type Caller,
  CurrentCaller,
  SecurityGuard,
  type SecurityModuleOptions,
} from 'nestjs-jakarta-security';
import { basic, closeApplications, type Platform, startApplication } from '../../support/application.js';

@Controller()
@UseGuards(SecurityGuard)
class MeController {
  @Get()
  me(@CurrentCaller() { name, groups }: Caller) {
    return { name, groups: [...groups].sort() };
  }
}

afterEach(closeApplications);

/** An application with BASIC before these stores, for one test. `login` gives the caller, or else the status. */
export async function startWith(
  identityStores: SecurityModuleOptions['identityStores'],
  platform: Platform = 'express',
) {
  const app = await startApplication(platform, {
    security: { mechanisms: [basicAuthentication()], identityStores },
    controllers: [MeController],
  });
  return {
    login: async (name: string, password = 'secret') => {
      const reply = await app.request('/', { headers: basic(name, password) });
      return reply.status === 200 ? reply.json : reply.status;
    },
    logged: (text: string) => app.logs.filter((line) => line.includes(text)),
  };
}
