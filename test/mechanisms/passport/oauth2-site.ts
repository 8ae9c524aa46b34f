import { afterAll, beforeAll } from '@jest/globals';
import { Controller, Get, Req, UseGuards } from '@nestjs/common';
import { CurrentCaller, SecurityGuard } from 'nestjs-jakarta-security';
import { passportAuthentication } from 'nestjs-jakarta-security/passport';
import { createHash } from 'node:crypto';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import OAuth2Strategy from 'passport-oauth2';
import { type Platform, startApplication } from '../../support/application.js';
import type { Browser } from '../../support/browser.js';

/** How many codes the provider has been asked to exchange. */
export const exchanges = { count: 0 };

// A code is `<user>.<PKCE challenge>`, and the access token is the user's name.
async function token(request, response) {
  exchanges.count++;
  const form = new URLSearchParams(await text(request));
  const [user, challenge] = form.get('code')!.split('.');
  const proof = createHash('sha256')
    .update(form.get('code_verifier') ?? '')
    .digest('base64url');
  response.statusCode = !challenge || challenge === proof ? 200 : 400;
  response.end(JSON.stringify({ access_token: user }));
}
const provider = createServer((request, response) => void token(request, response));
beforeAll(() => new Promise<void>((resolve) => provider.listen(0, '127.0.0.1', resolve)));
afterAll(() => provider.close().closeAllConnections());

@Controller()
class Pages {
  @Get('public') open() {}
  @Get(['private', 'routed']) @UseGuards(SecurityGuard) closed(@Req() request, @CurrentCaller() caller) {
    return { user: request.user, name: caller.name, source: caller.source };
  }
}

/** Starts a login at `target`, and gives the callback with which the provider would send `user` back. */
export async function leave(browser: Browser, target: string, user = 'ann') {
  const query = new URL((await browser.send(target)).headers.location!).searchParams;
  const path = new URL(query.get('redirect_uri')!).pathname;
  return `${path}?code=${user}.${query.get('code_challenge') ?? ''}&state=${query.get('state')}`;
}

/** An application that logs in through passport-oauth2. `options` are the strategy's. */
export function startOAuth2Site(platform: Platform, options, security = {}) {
  const origin = `http://127.0.0.1:${(provider.address() as { port: number }).port}`;
  const strategy = new OAuth2Strategy(
    {
      authorizationURL: `${origin}/authorize`,
      tokenURL: `${origin}/token`,
      clientID: 'app',
      clientSecret: 's',
      callbackURL: '/callback',
      ...options,
    },
    (login, _refresh, _profile, done) => done(null, { login }),
  );
  const mechanism = passportAuthentication({
    strategy,
    toCaller: (user: { login: string }) => ({ name: user.login }),
    autoApplySession: true,
  });
  return startApplication(platform, { controllers: [Pages], security: { mechanisms: [mechanism], ...security } });
}
