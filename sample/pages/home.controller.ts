import { Controller, Get, Headers, Query, UseInterceptors } from '@nestjs/common';
import { type Caller, CurrentCaller } from 'nestjs-jakarta-security';
import { html } from '../html/html.js';
import { LayoutInterceptor } from '../html/layout.interceptor.js';
import type { Page } from '../html/layout.js';

const TOUR = [
  ['/members', 'Members’ page', 'Role: member', 'Open it, sign in, and land where you were going.'],
  ['/admin', 'Admins’ page', 'Role: admin', 'Members who are not admins are turned away.'],
  ['/message', 'Send a message', 'Sign in to send', 'Write first, sign in afterwards. Nothing you typed is lost.'],
  ['/sessions', 'Your sessions', 'Any account', 'See where you are signed in, and revoke any of them.'],
  ['/app', 'API keys', 'Single-page view', 'Sign in with JSON, then create and revoke a key for your scripts.'],
  ['/docs', 'API documentation', 'Swagger UI', 'Every route of the API, with what it needs. Try them there.'],
] as const;

@Controller()
@UseInterceptors(LayoutInterceptor)
export class HomeController {
  @Get()
  home(
    @CurrentCaller() caller: Caller | undefined,
    @Query('signed-out') signedOut: unknown,
    @Headers('host') host: string | undefined,
  ): Page {
    const tiles = TOUR.map(
      ([path, title, access, text]) =>
        html`<a class="card tile" href="${path}">
          <span class="badge">${access}</span>
          <h2>${title}</h2>
          <p>${text}</p>
        </a>`,
    );
    return {
      title: 'Home',
      section: '/',
      body: html`${!caller && signedOut !== undefined && html`<p class="notice" role="status">You have signed out.</p>`}
        <h1>${caller ? `Welcome, ${caller.name}` : 'Sign in, stay signed in, sign out'}</h1>
        <p class="lead">This page is open to everyone. Each of the others shows one part of a login.</p>
        <div class="tiles">${tiles}</div>
        <section class="card">
          <h2>From a script</h2>
          <p>The same accounts work on the API, with HTTP Basic.</p>
          <pre><code>curl -u member:member-demo http://${host}/api/me</code></pre>
        </section>`,
    };
  }
}
