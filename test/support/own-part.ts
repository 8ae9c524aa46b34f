import { Controller, Get } from '@nestjs/common';
import {
  basicAuthentication,
  type HttpMessageContext,
  RolesAllowed,
  type SecurityEvent,
  SecurityEvents,
  type SecurityModuleOptions,
} from 'nestjs-jakarta-security';
import { callOf, type SecurityExchange } from 'nestjs-jakarta-security/extend';
import { type Platform, startApplication } from './application.js';
import { storeWith } from '../state/throttle/guessing-site.js';

export const SECRET = 'a secret for the records of these tests only';

@Controller()
class Routes {
  @Get('members') @RolesAllowed('**') members() {}
}

/** An application with a mechanism that does whatever `run` is given, and logs in if that gives true. */
export async function startPart(platform: Platform, security: SecurityModuleOptions = {}) {
  const jobs: ((exchange: SecurityExchange) => unknown)[] = [];
  const part = {
    name: 'part',
    async validateRequest(request, _response, context: HttpMessageContext) {
      const job = jobs[request.getHeader('x-job')];
      if (!job) return context.doNothing();
      const isRight = (await job(callOf(context).exchange)) === true;
      return isRight ? context.notifyContainerAboutLogin('ada', []) : context.responseUnauthorized();
    },
  };
  const app = await startApplication(platform, {
    controllers: [Routes],
    security: {
      mechanisms: [part, basicAuthentication()],
      identityStores: [storeWith('right')],
      secrets: [SECRET],
      ...security,
      throttle: security.throttle !== false && {
        clientAddress: (request) => request.getHeader('x-client'),
        ...security.throttle,
      },
    },
  });
  const run = (job: (typeof jobs)[number], client = '192.0.2.1') =>
    app.request('/members', { headers: { 'x-job': String(jobs.push(job) - 1), 'x-client': client } });
  let services!: SecurityExchange['application'];
  await run(({ application }) => (services = application));
  const events: SecurityEvent[] = [];
  app.nest.get(SecurityEvents).events$.subscribe((event) => events.push(event));
  return { ...app, run, services, events };
}

export type Part = Awaited<ReturnType<typeof startPart>>;
