import { describe, expect, it } from '@jest/globals';
import { Controller, Injectable, NotFoundException, Post, UnauthorizedException, UseGuards } from '@nestjs/common';
import { AuthGuard, PassportStrategy } from '@nestjs/passport';
import { RolesAllowed } from 'nestjs-jakarta-security';
import { passportAuthentication } from 'nestjs-jakarta-security/passport';
import { Strategy as Local } from 'passport-local';
import { platforms, startApplication } from '../../support/application.js';

@Injectable()
class LocalStrategy extends PassportStrategy(Local) {
  validate(username: string, password: string) {
    if (password === 'wrong') throw new UnauthorizedException('Try again');
    if (password === 'unknown') throw new NotFoundException();
    return { username };
  }
}

@Controller()
class Routes {
  @Post('before') @UseGuards(AuthGuard('local'), { canActivate: () => false }) before() {}
  @Post('after') @RolesAllowed('admin') after() {}
}

describe.each(platforms)('the answers of a route that has moved from AuthGuard, on %s', (platform) => {
  it.each([
    [
      'right',
      { message: 'Forbidden resource', error: 'Forbidden', statusCode: 403 },
      { message: 'Forbidden', statusCode: 403 },
    ],
    [
      'wrong',
      { message: 'Try again', error: 'Unauthorized', statusCode: 401 },
      { message: 'Unauthorized', statusCode: 401 },
    ],
    ['unknown', { message: 'Not Found', statusCode: 404 }, { message: 'Service Unavailable', statusCode: 503 }],
    ['', { message: 'Unauthorized', statusCode: 401 }, { message: 'Bad Request', statusCode: 400 }],
  ])('change as the guide says for the password %j', async (password, before, after) => {
    const app = await startApplication(platform, {
      controllers: [Routes],
      providers: [LocalStrategy],
      security: { mechanisms: [passportAuthentication({ strategy: LocalStrategy })] },
    });
    const answer = async (path: string) => (await app.request(path, { body: { username: 'ann', password } })).json;
    expect([await answer('/before'), await answer('/after')]).toEqual([before, after]);
  });
});
