import { Controller, Get, UseGuards, UseInterceptors } from '@nestjs/common';
import { type Caller, CurrentCaller, OpenIdContext, SecurityGuard } from 'nestjs-jakarta-security';
import { type Html, html } from '../html/html.js';
import { LayoutInterceptor } from '../html/layout.interceptor.js';
import type { Page } from '../html/layout.js';

function fact([name, value]: [string, unknown]): Html {
  return html`<dt><code>${name}</code></dt>
    <dd>${typeof value === 'string' ? value : (JSON.stringify(value) ?? 'none')}</dd>`;
}

@Controller('profile')
@UseGuards(SecurityGuard)
@UseInterceptors(LayoutInterceptor)
export class ProfileController {
  constructor(private readonly openId: OpenIdContext) {}

  @Get()
  async profile(@CurrentCaller() caller: Caller): Promise<Page> {
    const content =
      caller.mechanism === 'openid'
        ? await this.claims(caller)
        : html`<p>You did not sign in with SSO, so there are no claims. Sign out to try it.</p>`;
    return {
      title: 'Your profile',
      body: html`<h1>Your profile</h1>
        <p class="lead">The whole <code>Caller</code>, as a controller gets it.</p>
        <dl class="card facts claims">${Object.entries(caller).map(fact)}</dl>
        <h2>Claims</h2>
        ${content}`,
    };
  }

  private async claims(caller: Caller): Promise<Html> {
    const claims = Object.entries((await this.openId.getClaimsJson()) ?? {});
    return html`<p>What the provider says about you. Its tokens stay on the server.</p>
      <dl class="card facts claims">${claims.map(fact)}</dl>
      <dl class="card facts claims">
        <dt>Provider</dt>
        <dd>${caller.source}</dd>
        <dt>Subject</dt>
        <dd>${this.openId.getSubject()}</dd>
        <dt>Token type</dt>
        <dd>${this.openId.getTokenType()}</dd>
        <dt>Refresh token</dt>
        <dd>${this.openId.getRefreshToken() ? 'Yes' : 'No'}</dd>
      </dl>`;
  }
}
