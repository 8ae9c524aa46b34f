import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Header, Res } from '@nestjs/common';
import { RolesAllowed } from 'nestjs-jakarta-security';
import { platforms, startApplication } from '../support/application.js';

const everyone = { validateRequest: (_request, _response, context) => context.notifyContainerAboutLogin('ann') };

@Controller()
class Routes {
  @Get('open') open() {}
  @Get('protected') @RolesAllowed('**') closed() {}
  @Get('raw') @RolesAllowed('**') raw(@Res() response) {
    (response.raw ?? response).end();
  }
  @Get('own') @RolesAllowed('**') @Header('Cache-Control', 'private, max-age=60') own() {}
}

describe.each(platforms)('Cache-Control on %s', (platform) => {
  it.each([
    ['/open', undefined],
    ['/protected', 'no-store'],
    ['/raw', 'no-store'],
    ['/own', 'private, max-age=60'],
  ])('of %s is %s', async (path, expected) => {
    const app = await startApplication(platform, { controllers: [Routes], security: { mechanisms: [everyone] } });
    const { status, headers } = await app.request(path);
    expect([status, headers['cache-control']]).toEqual([200, expected]);
  });
});
